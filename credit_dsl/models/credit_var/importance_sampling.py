"""Importance sampling of the Gaussian copula, after Glasserman and Li.

The factors' means are shifted towards the tail, and the conditional default probabilities are exponentially
twisted.
"""

from __future__ import annotations

import math

import numpy as np
from attrs import evolve, frozen

from credit_dsl.models.credit_var.contributions import DrawLosses
from credit_dsl.models.numerics.arrays import Floats, Integers

# The share of paths that are drawn with no shift or twist. It bounds every likelihood ratio, which keeps the
# body of the distribution accurate.
_PLAIN = 0.25
# Any twist gives an unbiased result, so it need not be found precisely.
_NEWTON_STEPS, _MOST_TWIST = 6, 30.0
# While the shift is being chosen, idiosyncratic loadings are floored at this, to keep the search smooth.
_LEAST_IDIOSYNCRATIC = 0.1


@frozen(eq=False)
class _Pool:
    thresholds: Floats
    # By group and factor.
    loadings: Floats
    idiosyncratic: Floats
    counts: Integers
    # The losses on default, as shares of the largest.
    amounts: Floats

    def given(self, factors: Floats) -> Floats:
        from scipy.special import ndtr

        found: Floats = ndtr((self.thresholds - factors @ self.loadings.T) / self.idiosyncratic)
        return found

    def twisted(self, p: Floats, twist: Floats) -> Floats:
        raised = p * np.exp(np.outer(twist, self.amounts))
        return raised / (1 - p + raised)

    def twist(self, p: Floats, target: float) -> tuple[Floats, Floats]:
        """For each row, the twist that lifts the mean loss to the target, and its cumulant."""
        twist, totals = np.zeros(len(p)), self.counts * self.amounts
        for _ in range(_NEWTON_STEPS):
            q = self.twisted(p, twist)
            mean, variance = q @ totals + 1e-100, (q * (1 - q)) @ (totals * self.amounts) + 1e-100
            twist = np.clip(twist + np.log(target / mean) * mean / variance, 0.0, _MOST_TWIST)
        return twist, np.log1p(p * np.expm1(np.outer(twist, self.amounts))) @ self.counts

    def aim(self, level: float) -> tuple[float, Floats]:
        """A loss near the quantile at this level, and the likeliest factors that lead to it."""
        from scipy.optimize import minimize
        from scipy.special import ndtri

        def rarity(factors: Floats, target: float) -> float:
            twist, cumulant = self.twist(self.given(factors[None, :]), target)
            return float(factors @ factors / 2 + twist[0] * target - cumulant[0])

        totals, distance = self.counts * self.amounts, max(float(ndtri(level)), 0.0)
        # The search starts away from zero, where opposite loadings could make the gradient vanish.
        shift, low, high = np.full(self.loadings.shape[1], -0.1), 0.0, float(totals.sum())
        for _ in range(16):
            found = minimize(rarity, shift, args=((low + high) / 2,), options={"gtol": 1e-3, "maxiter": 30})
            if found.fun < distance**2 / 2:
                low, shift = (low + high) / 2, found.x
            else:
                high = (low + high) / 2
        return max(low, high / 2), shift


def tail_losses(
    probabilities: Floats, loadings: Floats, counts: Integers, amounts: Floats, level: float
) -> DrawLosses:
    from scipy.special import ndtri

    idiosyncratic = np.sqrt(np.maximum(1 - (loadings**2).sum(axis=1), 1e-30))
    pool = _Pool(ndtri(probabilities), loadings, idiosyncratic, counts, amounts / amounts.max())
    target, shift = evolve(pool, idiosyncratic=np.maximum(idiosyncratic, _LEAST_IDIOSYNCRATIC)).aim(level)

    def draw(generator: np.random.Generator, paths: int) -> tuple[Floats, Floats]:
        aimed = generator.random(paths) >= _PLAIN
        factors = generator.standard_normal((paths, len(shift))) + np.outer(aimed, shift)
        p = pool.given(factors)
        twist, cumulant = pool.twist(p, target)
        defaults = generator.binomial(counts, pool.twisted(p, twist * aimed))
        likelier = factors @ shift - shift @ shift / 2 + twist * (defaults @ pool.amounts) - cumulant
        return defaults * amounts, np.exp(-np.logaddexp(math.log(_PLAIN), math.log(1 - _PLAIN) + likelier))

    return draw
