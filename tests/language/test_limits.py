"""Beyond a limit the refusal names it. Below one, a long file still works."""

import signal
import subprocess
import sys

import pytest
from support import assert_holds, refusal

import credit_dsl
from credit_dsl.base.gc_pause import gc_paused
from credit_dsl.language.checking import what_ifs


def lines(pattern, count):
    return "".join(pattern.format(n=n, next=n + 1) + "\n" for n in range(count))


BEYOND = {
    "10 MB": "#" * 10_000_001,
    "nested too deeply": "let a = " + "(" * 500 + "1" + ")" * 500,
    "1,000,000 entries": "let a0 = [1, 2]\n" + lines("let a{next} = [a{n}, a{n}]", 40),
    "50 lists deep": "let a0 = [1]\n" + lines("let a{next} = [a{n}]", 60),
    "200,000 items": f"let l = {list(range(100))}\nlet a = sum(sum(sum(z for z in l) for y in l) for x in l)",
    "200,000 blocks": "portfolio b {\n"
    + lines("holding c{n} {{}}", 500)
    + "}\n"
    + lines("portfolio b{n} like b {{}}", 500),
}


@pytest.mark.parametrize("words", BEYOND)
def test_a_refusal_names_its_limit(words):
    (found,) = refusal(credit_dsl.loads, BEYOND[words])
    assert found.code == "limit" and words in found.message


def test_what_ifs_that_double_are_refused(monkeypatch):
    monkeypatch.setattr(what_ifs, "_MOST_NESTED", 50)
    step = "let a{next} = (a{n} under {{ q: q + 1 }}) + (a{n} under {{ q: q * 2 }})"
    text = "quote q = 1\nlet a0 = q\n"
    assert credit_dsl.loads(text + lines(step, 2))["a2"] == 3 + 4 + 3 + 4
    assert {each.code for each in refusal(credit_dsl.loads, text + lines(step, 25))} == {"limit"}


def test_a_large_file_is_refused_before_it_is_read(tmp_path):
    with (tmp_path / "a.credit").open("wb") as file:
        file.truncate(10_000_001)
    assert [each.code for each in refusal(credit_dsl.load, tmp_path / "a.credit")] == ["limit"]


def test_a_long_chain_evaluates():
    assert_holds(lines("let a{n} = a{next} + 1", 5000) + "let a5000 = 0\nassert a0 == 5000")


def test_every_error_is_kept_and_a_hundred_are_shown():
    with pytest.raises(credit_dsl.CreditError) as caught:
        credit_dsl.loads(lines("let spread{n} = 1\nlet b{n} = spraed{n}", 300))
    found = caught.value.diagnostics
    assert [each.location.line for each in found] == list(range(2, 601, 2))
    assert found[123].hint == "did you mean spread123?"
    assert str(caught.value).count("error[unknown-name]") == 100
    assert "first 100 of 300" in str(caught.value)


@pytest.mark.parametrize("problem", [MemoryError, RecursionError])
def test_running_out_is_a_limit(problem):
    @gc_paused()
    def work():
        raise problem

    assert [each.code for each in refusal(work)] == ["limit"]


def test_an_interrupt_that_became_another_error_ends_quietly():
    script = """
import signal
from credit_dsl.base.interrupts import ending_quietly
signal.signal(signal.SIGINT, signal.default_int_handler)
with ending_quietly():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise ImportError
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (128 + signal.SIGINT, b"")
