"""Gauss-Legendre panels, against integrals that are known in closed form."""

import math

import numpy as np
import pytest

from credit_dsl.models.numerics.quadrature import (
    equal_panels,
    gauss_legendre,
    graded_rule,
    legendre_rule,
    panel_integrals,
)

EDGES = np.array([0.0, 0.1, 0.7, 2.0])


@pytest.mark.parametrize("order", [1, 3, 4, 8, 10])
def test_a_rule_is_exact_below_twice_its_order(order):
    nodes, weights = gauss_legendre(EDGES, order)
    assert len(nodes) == 3 * order and (np.diff(nodes) > 0).all()
    for degree in range(2 * order):
        assert weights @ nodes**degree == pytest.approx(2 ** (degree + 1) / (degree + 1), rel=1e-13)


def test_a_kink_at_an_edge_costs_no_accuracy():
    nodes, weights = gauss_legendre(EDGES, 1)
    assert weights @ np.maximum(nodes - 0.7, 0) == pytest.approx(1.3**2 / 2, rel=1e-14)


def test_equal_panels():
    nodes, weights = equal_panels(1.0, 4.0, 5, 8)
    assert len(nodes) == 40 and weights @ (1 / nodes) == pytest.approx(math.log(4), rel=1e-14)


def test_each_panel_has_its_own_integral():
    assert panel_integrals(np.exp, EDGES, 8) == pytest.approx(np.diff(np.exp(EDGES)), rel=1e-14, abs=0)


def test_the_graded_rule_follows_a_function_that_is_steep_at_both_ends():
    nodes, weights = graded_rule()
    assert weights @ np.sqrt(nodes * (1 - nodes)) == pytest.approx(math.pi / 8, abs=1e-15)
    assert weights @ np.exp(-1e9 * nodes) == pytest.approx(1e-9, rel=1e-13, abs=0)


def test_a_caller_cannot_spoil_a_cached_rule():
    for _, weights in (legendre_rule(8), graded_rule()):
        with pytest.raises(ValueError, match="read-only"):
            weights *= 2
    _, weights = gauss_legendre(EDGES, 8)
    weights *= 2
    assert gauss_legendre(EDGES, 8)[1].sum() == pytest.approx(2.0)
