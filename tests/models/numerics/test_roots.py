"""Bracketing and refining roots, against roots that are known in closed form."""

import math
import subprocess
import sys
from itertools import pairwise

import pytest

from credit_dsl.models.numerics.roots import clamped_root, find_root, first_root, non_negative_root


@pytest.mark.parametrize("ends", [(0.0, 2.0), (2.0, 0.0)])
def test_a_bracket_may_be_given_in_either_order(ends):
    assert find_root(lambda x: x * x - 2, *ends, xtol=1e-16) == pytest.approx(math.sqrt(2), rel=1e-15, abs=0)


def test_the_first_change_of_sign_along_the_intervals_is_the_one_solved():
    assert first_root(math.cos, pairwise(range(10)), xtol=1e-15) == pytest.approx(math.pi / 2, abs=1e-14)
    assert first_root(math.cos, pairwise(range(-2, -10, -1)), xtol=1e-15) == pytest.approx(
        -3 * math.pi / 2, abs=1e-14
    )
    assert first_root(math.cos, [(0, 1), (2, 4)], xtol=1e-15) is None


def test_no_point_is_evaluated_twice():
    seen = []
    first_root(lambda x: seen.append(x) or math.cos(x), pairwise([0.0, 0.5, 1.0, 2.0]), xtol=1e-15)
    assert len(seen) == len(set(seen))


def test_a_zero_at_an_end_is_a_root_unless_the_search_is_strict():
    assert first_root(lambda x: x - 1, [(0.0, 1.0)], xtol=1e-15) == 1
    assert first_root(lambda x: min(x, 0.0), [(-1.0, 1.0)], xtol=1e-15, strict=True) is None
    assert first_root(lambda x: x - 1, [(-1.0, 1.0), (-2.0, 2.0)], xtol=1e-15, strict=True) == 1


def test_tiny_values_of_one_sign_are_no_bracket():
    assert first_root(lambda x: 1e-200, [(0.0, 1.0)], xtol=1e-15) is None


@pytest.mark.parametrize("overflow", [math.inf, math.nan])
def test_an_overflow_ends_the_search(overflow):
    assert first_root({0: -1.0, 1: overflow, 2: 1.0}.get, [(0, 1), (0, 2)], xtol=1e-15) is None


@pytest.mark.parametrize("probability", [1e-9, 0.05, 0.999999])
def test_a_hazard_rate_is_found_however_far_it_is_from_the_guess(probability):
    hazard = non_negative_root(lambda rate: -math.expm1(-5 * rate) - probability, 0.02, 1e4)
    assert hazard == pytest.approx(-math.log1p(-probability) / 5, rel=1e-10, abs=1e-16)


@pytest.mark.parametrize(("root", "found"), [(0.0, 0.0), (-1e-15, 0.0), (-1e-3, None), (16, 16), (17, None)])
def test_a_non_negative_root_lies_between_zero_and_the_first_guess_past_the_limit(root, found):
    assert non_negative_root(lambda x: x - root, 1.0, 10.0) == found


@pytest.mark.parametrize(("root", "found"), [(-1.0, 0.0), (0.25, 0.25), (2.0, 1.0)])
def test_a_clamped_root_stays_between_its_ends(root, found):
    assert clamped_root(lambda x: math.expm1(x - root), 0.0, 1.0) == pytest.approx(found, abs=1e-14)


def test_scipy_is_not_imported_until_a_root_is_wanted():
    code = "import sys, credit_dsl.models.numerics.roots; sys.exit('scipy.optimize' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
