"""A trinomial lattice for the Hull-White short rate, fitted to a discount curve."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
from attrs import frozen

from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats, Integers

# Nodes further out than this many standard deviations carry no weight that a price could show.
_WIDTH = 8.0


@frozen(eq=False)
class Branching:
    """One step of the lattice. Each node leads to three neighbouring nodes at the next time."""

    targets: Integers
    # Probabilities, times the node's discount factor over the step.
    weights: Floats
    size: int

    def roll_back(self, values: Floats) -> Floats:
        return np.asarray((self.weights * values[self.targets]).sum(axis=0))


def time_grid(events: Floats, steps: int) -> Floats:
    """Today and the events, with the gaps between them divided to give about `steps` steps in all."""
    marks = np.unique(np.append(events, 0.0))
    pieces = (np.linspace(a, b, math.ceil((b - a) * steps / marks[-1]) + 1)[1:] for a, b in pairwise(marks))
    return np.concatenate(([0.0], *pieces))


def _variance(reversion: float, years: float) -> float:
    """The variance of the short rate after so many years, for a volatility of 1."""
    return -math.expm1(-2 * reversion * years) / (2 * reversion) if reversion else years


def fitted_lattice(discount: Curve, grid: Floats, volatility: float, reversion: float) -> list[Branching]:
    """The steps between the grid's times, fitted to the curve's discount factor at each of them."""
    # `nodes` are distances from the mean rate, for a volatility of 1. `prices` are their state prices.
    nodes: Floats = np.zeros(1)
    prices: Floats = np.ones(1)
    lattice = []
    usual = float(np.diff(grid).max())
    for (start, end), factor in zip(pairwise(grid), discount.value(grid[1:]), strict=True):
        years = end - start
        variance = _variance(reversion, years)
        spacing = math.sqrt(3 * variance)
        limit = math.ceil(_WIDTH * math.sqrt(_variance(reversion, end + usual)) / spacing)
        means = np.clip(nodes * math.exp(-reversion * years) / spacing, -limit, limit)
        middle = np.rint(means).astype(np.int64)
        off = means - middle
        probabilities = np.array([1 / 6 + (off**2 - off) / 2, 2 / 3 - off**2, 1 / 6 + (off**2 + off) / 2])
        span = -math.expm1(-reversion * years) / reversion if reversion else years
        factors = np.exp(-volatility * nodes * span)
        weights = probabilities * factors * (factor / (prices @ factors))
        reach = int(np.abs(middle).max()) + 1
        step = Branching(middle + reach + np.array([[-1], [0], [1]]), weights, 2 * reach + 1)
        prices = np.asarray(
            np.bincount(step.targets.ravel(), (weights * prices).ravel(), step.size), dtype=float
        )
        nodes = np.arange(-reach, reach + 1, dtype=float) * spacing
        lattice.append(step)
    return lattice


def capped(values: Floats, cap: float) -> Floats:
    """The lesser of each node's value and a cap, corrected for where the kink falls between two nodes.

    The correction is Euler and Maclaurin's. Without it a price wobbles as the kink moves across the nodes.
    """
    result, above = np.minimum(values, cap), values > cap
    for node in np.flatnonzero(above[:-1] != above[1:]):
        rise = values[node + 1] - values[node]
        share = (cap - values[node]) / rise
        result[node : node + 2] -= abs(rise) * (share**2 - share + 1 / 6) / 2 * np.array([1 - share, share])
    return result
