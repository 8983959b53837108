import os
import signal
import subprocess
import sys

import pytest
from support import ROOT, refusal

import credit_dsl
from credit_dsl.base.progress import tracker
from credit_dsl.workers import jobs

LONG = "copula.mean(clo.senior.loss)"


def test_local_workers_give_the_same_bits(agrees):
    agrees(workers=2)


def test_each_point_is_a_what_if_and_the_book_is_left_alone():
    book = credit_dsl.load(ROOT / "library/examples/syndicated_clo.credit")
    read, nodes = "loans.total_losses", len(book.graph)
    before, values = book[read], [0.3, 0.5, "loans.recovery / 2", 0.6, 0.3]
    expected = []
    for value in values:
        with book.what_if({"loans.recovery": value}):
            expected.append(book[read])
    assert book.grid(read, {"loans.recovery": values})[read] == expected
    assert (book[read], book.recomputed, len(book.graph)) == (before, [], nodes)
    assert [each.code for each in refusal(book.grid, read, {"loans.recovery": [0.3, "140%"]})] == [
        "out-of-range"
    ]
    assert [each.code for each in refusal(book.grid, read, {"loans.recovery": "30%"})] == ["empty"]


def test_a_lost_worker_is_an_error_that_is_not_cached(folder):
    book = credit_dsl.load(folder / "deal.credit")

    def kill_one(steps, label):
        yield steps[0]
        jobs.current.get()._started[0].popen.kill()
        yield from steps[1:]

    def read():
        with book.what_if({"copula.paths": 300_000}):
            token = tracker.set(kill_one)
            with pytest.raises(credit_dsl.CreditError, match="a worker ended"), book.parallel(workers=1):
                book[LONG]
            tracker.reset(token)
            return book[LONG]

    assert read() > 0


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_an_unguarded_script_ends_its_workers_on_ctrl_c(folder):
    (folder / "script.py").write_text(f"""import credit_dsl
from credit_dsl.base.progress import tracker
from credit_dsl.workers import jobs

def announce(steps, label):
    yield steps[0]
    print(*(each.popen.pid for each in jobs.current.get()._started), flush=True)
    yield from steps[1:]

tracker.set(announce)
try:
    credit_dsl.load("deal.credit").grid("{LONG}", {{"copula.seed": range(600)}}, workers=2)
except KeyboardInterrupt:
    print("stopped")
""")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}

    def hear_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        [sys.executable, "script.py"], cwd=folder, preexec_fn=hear_ctrl_c, **pipes
    ) as script:
        workers = script.stdout.readline().split()
        script.send_signal(signal.SIGINT)
        assert script.communicate(timeout=20) == ("stopped\n", "")
    assert len(workers) == 2
    for pid in workers:
        with pytest.raises(ProcessLookupError):
            os.kill(int(pid), 0)
