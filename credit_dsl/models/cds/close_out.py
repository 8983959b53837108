"""What is left of a CDS when its counterparty defaults, under a Gaussian copula of the two default times."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from attrs import frozen

from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats, array_field
from credit_dsl.models.numerics.quadrature import gauss_legendre

# How finely the contract's life is divided: into cells for the reference's default time, and into pieces for
# the counterparty's.
_CELLS, _PIECES = 1500, 200
_GAUSS_NODES = 4

# Takes default times of the reference, and gives today's values of the protection and of a premium of 1 a
# year. An infinite time means that the reference outlives the contract.
Payoffs = Callable[[Floats], tuple[Floats, Floats]]


@frozen
class CloseOuts:
    """For each default time of the counterparty: its weight, and today's value of the legs that remain."""

    weights: Floats = array_field()
    protection: Floats = array_field()
    annuity: Floats = array_field()

    def exposure(self, coupon: float, sign: int) -> float:
        """The discounted mean of what the holder is owed at the counterparty's default.

        A buyer's sign is 1.
        """
        return float(self.weights @ np.maximum(sign * (self.protection - coupon * self.annuity), 0))


def _subdivided(edges: Floats, count: int) -> Floats:
    parts = np.ceil(np.diff(edges) / edges[-1] * count).astype(int)
    pieces = [np.linspace(a, b, n, endpoint=False) for a, b, n in zip(edges, edges[1:], parts, strict=False)]
    return np.concatenate([*pieces, edges[-1:]])


def _default_times(edges: Floats, reference: Curve, counterparty: Curve) -> tuple[Floats, Floats]:
    """The counterparty's default times and their weights, by Gauss-Legendre in its default probability."""
    gap = reference.integral(edges) - counterparty.integral(edges)
    at = np.flatnonzero(gap[:-1] * gap[1:] < 0)
    crossings = edges[at] + np.diff(edges)[at] * gap[at] / (gap[at] - gap[at + 1])
    at_pieces = counterparty.complement(np.concatenate((_subdivided(edges, _PIECES), crossings)))
    # At full correlation the exposure jumps where the curves cross, and where the reference's default passes
    # an edge. Near a probability of zero the normal quantile is steep, so the pieces shrink there.
    cuts = np.concatenate((at_pieces, reference.complement(edges), at_pieces.max() * 0.5 ** np.arange(1, 30)))
    cuts = np.unique(np.minimum(cuts, min(at_pieces.max(), 1 - 1e-13)))
    probabilities, weights = gauss_legendre(cuts, _GAUSS_NODES)
    return np.interp(-np.log1p(-probabilities), counterparty.integral(edges), edges), weights


def close_outs(
    dates: Floats,
    payoffs: Payoffs,
    paid: Callable[[Floats], Floats],
    reference: Curve,
    counterparty: Curve,
    correlation: float,
) -> CloseOuts:
    """Value the remaining legs at each of the counterparty's default times.

    `dates` are the times at which the payoffs jump, with maturity last. `paid` gives the value of the annuity
    that has already been paid by each time.
    """
    from scipy.special import ndtr, ndtri

    edges = np.unique(
        np.clip(np.concatenate(([0.0], dates, reference.times, counterparty.times)), 0, dates[-1])
    )
    times, weights = _default_times(edges, reference, counterparty)
    grid = _subdivided(edges, _CELLS)
    thresholds = ndtri(reference.complement(grid))
    payoff = np.array(payoffs(np.append((grid[:-1] + grid[1:]) / 2, np.inf)))
    # The cell in which the counterparty defaults counts only from that moment.
    cells = np.clip(np.searchsorted(grid, times), 1, len(grid) - 1)
    first_payoff = np.array(payoffs((times + grid[cells]) / 2))
    first_threshold, draws = ndtri(reference.complement(times)), ndtri(counterparty.complement(times))
    residual = math.sqrt(1 - correlation**2)
    legs = np.empty((2, len(times)))
    for i, (cell, settled) in enumerate(zip(cells, paid(times), strict=True)):
        distance = correlation * draws[i] - np.append(first_threshold[i], thresholds[cell:])
        # Names that default at the same moment leave the protection unpaid.
        alive = ndtr(distance / residual) if residual else (distance >= -1e-12).astype(float)
        masses = -np.diff(alive, append=0.0)
        legs[:, i] = masses[0] * first_payoff[:, i] + payoff[:, cell:] @ masses[1:]
        legs[1, i] -= settled * alive[0]
    return CloseOuts(weights, legs[0], legs[1])
