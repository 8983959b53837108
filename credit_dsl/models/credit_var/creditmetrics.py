"""CreditMetrics: an obligor's asset return sets its rating at the horizon, and so its exposures' values."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from attrs import frozen

from credit_dsl.models.credit_var.asset_returns import asset_returns, blocks
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.bivariate import bivariate_normal
from credit_dsl.models.numerics.quadrature import gauss_legendre

_RECOVERY_CELLS = 500
# Above this loading, a rating changes so sharply with the factor that its thresholds need extra panels.
_STEEP = 0.95


@frozen(eq=False, kw_only=True)
class HorizonClaim:
    """One exposure to one obligor."""

    name: str
    # Its value at the horizon in each rating, best first, and then in default at its mean recovery.
    values: Floats
    face: float
    recovery: float
    recovery_deviation: float

    def beta(self) -> tuple[float, float]:
        strength = self.recovery * (1 - self.recovery) / self.recovery_deviation**2 - 1
        return self.recovery * strength, (1 - self.recovery) * strength

    def recoveries(self) -> tuple[Floats, Floats]:
        """Amounts recovered and their probabilities: the beta distribution in cells, each at its own mean."""
        from scipy.special import betainc

        if not self.recovery_deviation:
            return self.values[-1:], np.ones(1)
        (a, b), edges = self.beta(), np.linspace(0, 1, _RECOVERY_CELLS + 1)
        probabilities, moments = (
            np.diff(betainc(a, b, edges)),
            self.recovery * np.diff(betainc(a + 1, b, edges)),
        )
        means = np.clip(moments / np.where(probabilities > 0, probabilities, 1.0), edges[:-1], edges[1:])
        return self.face * means, probabilities


@frozen(eq=False, kw_only=True)
class Obligor:
    """`count` obligors that are alike but migrate separately."""

    # The probability of each rating at the horizon, and then of default.
    probabilities: Floats
    loading: float
    count: int
    claims: tuple[HorizonClaim, ...]

    def thresholds(self) -> Floats:
        """The asset returns that bound the states, from +inf down to -inf."""
        from scipy.special import ndtri

        below = np.append(np.cumsum(self.probabilities[::-1])[::-1], 0.0)
        return np.asarray(ndtri(below / below[0]))

    def values(self) -> Floats:
        return sum((each.values for each in self.claims), np.zeros(len(self.probabilities)))


def joint_probabilities(one: Obligor, other: Obligor) -> Floats:
    """The probability of each pair of states, for two distinct obligors."""
    correlation = one.loading * other.loading
    below = [[bivariate_normal(h, k, correlation) for k in other.thresholds()] for h in one.thresholds()]
    return np.asarray(np.maximum(np.diff(np.diff(below, axis=0), axis=1), 0.0))


def _factor_rule(obligors: Sequence[Obligor]) -> tuple[Floats, Floats]:
    edges = [np.linspace(-9, 9, 49)]
    for each in obligors:
        if abs(each.loading) > _STEEP:
            offsets = math.sqrt(1 - each.loading**2) * np.array([-8, -4, -2, 0, 2, 4, 8])
            edges.append(np.add.outer(each.thresholds(), offsets).ravel() / each.loading)
    factors, weights = gauss_legendre(np.unique(np.clip(np.concatenate(edges), -9, 9)), 10)
    return factors, weights * np.exp(-0.5 * factors**2) / math.sqrt(2 * math.pi)


def deviation(obligors: Sequence[Obligor]) -> float:
    """The standard deviation of the portfolio's value. Given the factor, the obligors are independent."""
    from scipy.special import ndtr

    factors, weights = _factor_rule(obligors)
    systematic, idiosyncratic = np.zeros(len(factors)), 0.0
    for each in obligors:
        gaps = each.thresholds() - each.loading * factors[:, None]
        given = -np.diff(ndtr(gaps / max(math.sqrt(1 - each.loading**2), 1e-100)), axis=1)
        centred = each.values() - each.probabilities @ each.values()
        expected = given @ centred
        recoveries = each.probabilities[-1] * sum((c.face * c.recovery_deviation) ** 2 for c in each.claims)
        idiosyncratic += each.count * (each.probabilities @ centred**2 - weights @ expected**2 + recoveries)
        systematic += each.count * expected
    return math.sqrt(max(float(idiosyncratic + weights @ systematic**2), 0.0))


def exact_values(obligors: Sequence[Obligor]) -> tuple[Floats, Floats]:
    """The values and chances of a portfolio with one or two claims."""
    each = [obligor for obligor in obligors for _ in range(obligor.count)]
    by_claim = []
    for claim in (claim for obligor in each for claim in obligor.claims):
        amounts, probabilities = claim.recoveries()
        alive = len(claim.values) - 1
        states = np.minimum(np.arange(alive + len(amounts)), alive)
        by_claim.append(
            (states, np.append(claim.values[:-1], amounts), np.append(np.ones(alive), probabilities))
        )
    states, values, shares = by_claim[0]
    if len(by_claim) == 1:
        return values, each[0].probabilities[states] * shares
    other_states, other_values, other_shares = by_claim[1]
    joint = joint_probabilities(*each) if len(each) == 2 else np.diag(each[0].probabilities)
    mass = joint[np.ix_(states, other_states)] * np.outer(shares, other_shares)
    return np.add.outer(values, other_values).ravel(), mass.ravel()


def simulated_values(obligors: Sequence[Obligor], paths: int, seed: int) -> Iterator[Floats]:
    """The portfolio's value on each path, a block at a time."""
    counts = [each.count for each in obligors]
    owners = np.repeat(np.arange(len(obligors)), counts)
    loadings = np.array([each.loading for each in obligors])[owners]
    thresholds = np.array([each.thresholds()[1:-1] for each in obligors])[owners].T.copy()
    values = np.array([each.values() for each in obligors])
    # A row for each obligor's first uncertain recovery, a row for its second, and so on.
    uncertain = [[claim for claim in each.claims if claim.recovery_deviation] for each in obligors]
    betas = np.tile([0.0, 1.0, 1.0], (max(map(len, uncertain)), len(obligors), 1))
    for owner, claims in enumerate(uncertain):
        for place, claim in enumerate(claims):
            betas[place, owner] = claim.face, *claim.beta()
    for random, size in blocks(paths, seed, len(owners)):
        returns = asset_returns(random, size, loadings)
        states = np.zeros(returns.shape, dtype=np.int16)
        for threshold in thresholds:
            states += returns < threshold
        total = values[owners, states].sum(axis=1)
        path, name = np.nonzero(states == len(thresholds))
        for layer in betas:
            face, a, b = layer[owners[name]].T
            total += np.bincount(path, face * (random.beta(a, b) - a / (a + b)), size)
        yield total
