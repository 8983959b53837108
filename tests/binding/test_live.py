"""A book that is ticked for a long time, subscribed to, shared by threads, or read again from its file."""

import gc
import json
import queue
import random
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from command_line import run
from support import ROOT, refusal

import credit_dsl
from credit_dsl.book import reloaded
from credit_dsl.cli.commands.price import evaluated

EXAMPLES = ROOT / "library" / "examples"
DESK = EXAMPLES / "desk.credit"


@pytest.fixture
def book():
    return credit_dsl.load(DESK)


def test_many_ticks_leave_no_drift_and_no_litter(book):
    draw = random.Random(1)

    def tick(times):
        for _ in range(times):
            book.set("acme_5y", draw.uniform(0.011, 0.013))
            book["hedge.pv"]
        gc.collect()
        return len(gc.get_objects())

    # Enough ticks for the kernels to be compiled, since loading numba adds objects of its own.
    tick(2000)
    assert tick(10) == pytest.approx(tick(5000), abs=100)
    book.set("acme_5y", 0.012)
    assert book["hedge.pv"] == credit_dsl.load(DESK)["hedge.pv"]


def test_a_tick_outlives_a_rebuild_and_shows_in_a_what_if(book):
    book.set("ACME.spreads.1Y", 0.007)
    book.set("hedge.protection", "sell")
    book.set("ACME.spreads.3Y", 0.009)
    assert book["[ACME.spreads.1Y, ACME.spreads.3Y] under crisis"] == [0.014, 0.018]


def test_a_subscriber_hears_once_of_each_change(book):
    heard = []
    cancel = book.subscribe("hedge.pv", heard.append)
    book.update({"acme_5y": "130bp", "ACME.spreads.1Y": "70bp"})
    book.set("acme_5y", 0.013)
    book.set("rho", 0.4)
    refusal(book.set, "acme_5y", "130")
    with book.what_if({}):
        book.set("acme_5y", 0.02)
    assert heard == [book["hedge.pv"]]
    book.set("hedge.protection", "sell")
    cancel()
    book.set("acme_5y", 0.014)
    assert heard == [heard[0], -heard[0]]


def test_a_subscriber_and_failures(book):
    plain, told, errors = [], [], []
    book.subscribe("hedge.pv", lambda value: 1 / 0)
    book.subscribe("hedge.pv", plain.append)
    book.subscribe("hedge.pv", told.append, on_error=errors.append)
    book.set("acme_5y", 0.0001)
    book.set("rho", 0.4)
    book.set("acme_5y", 0.012)
    assert (plain, told, len(errors)) == ([], [book["hedge.pv"]], 1)
    with pytest.raises(ZeroDivisionError):
        book.set("acme_5y", 0.013)
    assert plain == [book["hedge.pv"]]
    assert refusal(book.subscribe, "hedge.pvv", print)[0].code == "unknown-field"


def test_threads_never_see_half_an_update():
    book = credit_dsl.loads("quote a = 0.0, quote b = 0.0, quote c = 0, let gap = a - b, let all = gap + c")
    interval = sys.getswitchinterval()

    def work(thread):
        for step in range(150):
            book.update({"a": f"{step}%" if step % 9 else "1% * 2", "b": f"{step}%" if step % 9 else "2%"})
            with book.what_if({"c": thread + 1}):
                assert book["all"] == thread + 1
            assert book["all"] == 0
        return thread

    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(work, range(4))) == [0, 1, 2, 3]
    finally:
        sys.setswitchinterval(interval)


def test_a_what_if_is_one_threads_own_and_follows_anothers_change(book):
    with ThreadPoolExecutor(1) as other, book.what_if("crisis"):
        book.set("hedge.notional", "USD 1m")
        assert other.submit(book.__getitem__, "ACME.spreads.5Y").result() == 0.012
        other.submit(book.set, "acme_5y", "100bp + 30bp").result()
        assert book["[ACME.spreads.5Y, hedge.notional / USD 1m]"] == pytest.approx([0.026, 1])
    assert book["hedge.notional"] == 10e6


def test_reprice_takes_batches_and_can_print_only_what_moved():
    lines = '{"mezz.attach": "10%", "mezz.detach": 0.15}\n{"rho": 2, "acme_5y": 0.02}\n{oops\nacme_5y=130bp\n'
    said = run("reprice", DESK, "hedge.pv", "mezz.pv", "--changed", stdin=lines).stdout
    answers = [json.loads(line) for line in said.splitlines()]
    assert [list(each.get("results", ["error"])) for each in answers] == [
        ["mezz.pv"],
        ["error"],
        ["error"],
        ["hedge.pv", "mezz.pv"],
    ]


@pytest.mark.parametrize(
    "example, before, after, owners",
    [
        ("desk", "rho = 30%", "rho = 35.5%", {"mezz", "names"}),
        ("desk", "# A CDS", "# The CDS", set()),
        ("auto_abs", "\nassert", "\n# A note.\nassert", set()),
        ("index_tranches", "\nassert", "\n\nassert", set()),
    ],
)
def test_a_reload_keeps_every_node_that_is_defined_as_before(tmp_path, example, before, after, owners):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    file = tmp_path / f"{example}.credit"
    book, text = credit_dsl.load(file), file.read_text()
    evaluated(book, None)
    assert before in text
    file.write_text(text.replace(before, after, 1))
    book = reloaded(book, file)
    # Equity has no average life, and what failed is tried again.
    computed = evaluated(book, None)[2]
    assert {name.split(".")[0] for name in computed if not name.endswith(".wal")} == owners
    assert evaluated(book, None)[0] == evaluated(credit_dsl.load(file), None)[0]


def test_watch(tmp_path):
    deal, table = tmp_path / "deal.credit", tmp_path / "names.csv"
    text = 'valuation_date undated\nportfolio p { file: "names.csv", discount: 1% }\n'
    text += "let x = p.A.recovery\nlet y = 1\n"
    deal.write_text(text)
    table.write_text("name,5Y,recovery\nA,1%,40%\n")
    command = [
        sys.executable,
        "-c",
        "from credit_dsl.cli.main import main; main()",
        "watch",
        deal,
        "--format",
        "json",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        lines = queue.Queue()
        threading.Thread(target=lambda: [lines.put(line) for line in process.stdout], daemon=True).start()

        def after(file=None, saved=""):
            if file:
                file.write_text(saved)
            return json.loads(lines.get(timeout=60))

        try:
            assert after()["results"]["x"]["value"] == 0.4
            assert after(table, "name,5Y,recovery\nA,1%,25%\n")["changed"] == ["x"]
            broken = after(deal, text + "let z = \n")
            assert (broken["diagnostics"][0]["line"], broken["results"]["x"]["value"]) == (5, 0.25)
            assert after(deal, text + 'use "more.credit"\n')["diagnostics"][0]["code"] == "file"
            assert after(tmp_path / "more.credit", "let z = y + 1")["changed"] == ["z"]
        finally:
            process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
