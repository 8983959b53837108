"""Composite Gauss-Legendre rules.

A panel is the interval between two neighbouring edges. With `order` nodes in each, a rule is exact for a
function that is a polynomial of degree below 2 * order on every panel, so put an edge at each kink or jump.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from credit_dsl.models.numerics.arrays import Floats

# Nodes, and their weights.
Rule = tuple[Floats, Floats]


def _read_only(rule: Rule) -> Rule:
    """A cached rule is shared, so a caller that scaled its weights in place would spoil it for the rest."""
    for each in rule:
        each.flags.writeable = False
    return rule


@functools.cache
def legendre_rule(order: int) -> Rule:
    """The rule for the single panel from -1 to 1."""
    return _read_only(np.polynomial.legendre.leggauss(order))


def gauss_legendre(edges: Floats, order: int) -> Rule:
    """The rule from the first edge to the last, with the panels' nodes laid end to end."""
    nodes, weights = legendre_rule(order)
    half_widths = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half_widths * (1 + nodes)).ravel(), (half_widths * weights).ravel()


def equal_panels(low: float, high: float, count: int, order: int) -> Rule:
    """The rule from `low` to `high` in `count` panels, which all have exactly the same weights."""
    nodes, weights = legendre_rule(order)
    half_width = (high - low) / count / 2
    offsets = 2 * np.arange(count)[:, None] + 1 + nodes
    return (low + half_width * offsets).ravel(), np.tile(half_width * weights, count)


def panel_integrals(function: Callable[[Floats], Floats], edges: Floats, order: int) -> Floats:
    """The integral over each panel. The function is called once, on a matrix of nodes."""
    nodes, weights = legendre_rule(order)
    half_widths = np.diff(edges) / 2
    return weights @ function(edges[:-1] + half_widths * (1 + nodes[:, None])) * half_widths


@functools.cache
def graded_rule() -> Rule:
    """A rule from 0 to 1 for a function that is steep at either end: the panels halve towards both."""
    lower = np.append(0.0, 0.5 ** np.arange(44, 2, -1))
    edges = np.concatenate((lower, np.linspace(0.25, 0.75, 9), 1 - lower[::-1]))
    return _read_only(gauss_legendre(edges, 16))
