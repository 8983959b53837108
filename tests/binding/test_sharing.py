"""Grids, solves, what-ifs and simulations share work, and give what each would give alone."""

import itertools
from unittest import mock

import pytest
from support import ROOT, refusal

import credit_dsl
from credit_dsl.language.checking import waterfalls
from credit_dsl.waterfall.machine.program import Program

CLO = ROOT / "library/examples/syndicated_clo.credit"


@pytest.fixture
def book():
    return credit_dsl.load(CLO)


@pytest.fixture
def runs():
    with mock.patch.object(Program, "run", autospec=True, side_effect=Program.run) as run:
        yield run


@pytest.mark.parametrize("rates", [[0.01, "5%", 0.09], ["cdr(1%)", "cdr([2%, 9%])", "cdr([8%, 3%])"]])
def test_the_points_of_a_grid_share_runs_and_equal_their_what_ifs(book, runs, rates):
    vary = {
        "loans.default_rate": rates,
        "loans.prepayment": ["cpr(5%)", "cpr(15%)", "cpr(25%)"],
        "clo.E.coupon.margin": [0.05, 0.06, 0.07],
    }
    grid = book.grid("clo.equity.irr", vary)["clo.equity.irr"]
    assert runs.call_count < len(grid) / 2
    for value, point in list(zip(grid, itertools.product(*vary.values()), strict=True))[::5]:
        with book.what_if(dict(zip(vary, point, strict=True))):
            assert book["clo.equity.irr"] == value


def test_a_bad_value_inside_a_call_is_refused_before_any_point_is_priced(book, runs):
    (error,) = refusal(book.grid, "clo.equity.irr", {"loans.prepayment": ["cpr(5%)", "cpr(150%)"]})
    assert (error.code, error.location.text, runs.call_count) == ("out-of-range", "150%", 0)


def test_what_ifs_of_numbers_check_no_rule_again_and_share_one_run(book, runs):
    book["clo.equity.irr"]
    runs.reset_mock()
    what_ifs = [f"clo.equity.irr under {{ loans.recovery: {each}% }}" for each in (30, 45, 70)]
    with mock.patch.object(waterfalls, "check_waterfall") as checked:
        found = book[f"[{', '.join(what_ifs)}]"]
    assert (checked.call_count, runs.call_count) == (0, 1)
    for value, recovery in zip(found, (0.3, 0.45, 0.7), strict=True):
        book.set("loans.recovery", recovery)
        assert book["clo.equity.irr"] == value


def test_one_pass_of_a_simulation_serves_every_expression(book, runs):
    losses = [book[f"copula.mean(clo.{note}.loss)"] for note in ("C", "D", "E")]
    assert runs.call_count == 1
    assert credit_dsl.load(CLO)["copula.mean(clo.E.loss)"] == losses[-1]
    book.set("loans.recovery", 0.3)
    assert book["copula.mean(clo.E.loss)"] > losses[-1]


def chained(count):
    text = "".join(f"quote q{n} = 0.5\n" for n in range(count))
    for n in range(count):
        inner = f"s{n - 1}.value" if n else " + ".join(f"q{each} / 100" for each in range(1, count))
        text += f"solve s{n} {{ vary: q{n}, between: [0, 1], until: q{n} > 0.1 + ({inner}) / 9 }}\n"
    return credit_dsl.loads(text)


def test_a_chain_of_solves_is_refused_past_the_limit():
    assert 0 < chained(2)["s1.value"] < 1
    (error,) = refusal(chained(6).__getitem__, "s5.value")
    assert error.code == "limit" and "250,000 probes" in error.message
