"""How ratings move in continuous time: as in history, with risk premia, or at a pace that a factor sets."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod

import numpy as np
from attrs import evolve, frozen

from credit_dsl.base.errors import Fault
from credit_dsl.models.default_models.affine import AffineProcess
from credit_dsl.models.default_models.ratings import RatingChain
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.survival import GRID, model_curve
from credit_dsl.models.numerics.arrays import Complexes, Floats

# Eigenvectors this nearly parallel lose half of a float's digits.
_WORST_CONDITION = 1e8
_GRID: Floats = np.asarray(GRID, dtype=float).round(12)


def exponentials(generator: Floats, times: Floats) -> Floats:
    from scipy.linalg import expm

    distinct, places = np.unique(times.round(12), return_inverse=True)
    return np.asarray(np.maximum(expm(distinct[:, None, None] * generator), 0.0)[places])


class RatingDynamics(ABC):
    """Each result has a matrix for each time, with a row for today's rating. Default has no row or column."""

    chain: RatingChain

    @abstractmethod
    def within(self, count: int, times: Floats) -> Floats:
        """The probability of each of the best `count` ratings, having had no worse one on the way."""

    @abstractmethod
    def rated_and_surviving(self, starts: Floats, ends: Floats) -> Floats:
        """The chance of each rating at a start, and no default by its end."""

    def alive(self, times: Floats) -> Floats:
        return self.within(len(self.chain.ratings), times)

    @functools.cached_property
    def _on_grid(self) -> Floats:
        return self.alive(_GRID)

    def curve(self, rating: str) -> Curve:
        row = self.chain.index(rating, "rating")

        def cumulative_hazard(times: Floats) -> Floats:
            # All the ratings share the work on the grid.
            alive = self._on_grid if np.array_equal(times, _GRID) else self.alive(times)
            return np.asarray(-np.log(alive[:, row].sum(axis=1)))

        return model_curve(cumulative_hazard)


@frozen(eq=False, slots=False)
class HistoricalDynamics(RatingDynamics):
    chain: RatingChain

    def _part_years(self, count: int, parts: Floats) -> Floats:
        """Transitions over parts of a year, for names that stay within the best `count` ratings.

        The matrix gives the probability of each final rating. The generator gives the share of those names
        that had no worse rating on the way.
        """
        distinct, places = np.unique(parts.round(12), return_inverse=True)
        ends = self.chain.part_years(distinct)[:, :count, :count]
        if count < len(self.chain.ratings):
            free = exponentials(self.chain.generator, distinct)[:, :count, :count]
            kept = exponentials(self.chain.generator[:count, :count], distinct)
            ends *= np.divide(kept, free, out=np.ones_like(free), where=free > 1e-14)
        return np.asarray(ends[places])

    def within(self, count: int, times: Floats) -> Floats:
        whole = np.floor(times + 1e-12).astype(int)
        parts = self._part_years(count, np.append(np.maximum(times - whole, 0.0), 1.0))
        powers = [np.eye(count)]
        for _ in range(whole.max()):
            powers.append(powers[-1] @ parts[-1])
        return np.asarray(np.array(powers)[whole] @ parts[:-1])

    def rated_and_surviving(self, starts: Floats, ends: Floats) -> Floats:
        return np.asarray(self.alive(starts) * self.alive(ends - starts).sum(axis=2)[:, None])


@frozen(eq=False, slots=False)
class RiskPremiumDynamics(RatingDynamics):
    """Jarrow, Lando and Turnbull (1997): each row of the generator, times its premium for the period."""

    chain: RatingChain
    # The generator without default, so each row sums to minus that rating's rate of default.
    generator: Floats
    # The periods' ends, and a row of premia for each. The last holds for ever.
    ends: Floats
    premia: Floats

    def _between(self, count: int, start: float, times: Floats) -> Floats:
        found, so_far = np.empty((len(times), count, count)), np.eye(count)
        found[:] = so_far
        for end, premia in zip([*self.ends[:-1], np.inf], self.premia, strict=True):
            if start < (end := min(end, times.max())):
                inside = (start < times) & (times <= end)
                rates = (premia[:, None] * self.generator)[:count, :count]
                matrices = so_far @ exponentials(rates, np.append(times[inside], end) - start)
                found[inside], so_far, start = matrices[:-1], matrices[-1], end
        return found

    def within(self, count: int, times: Floats) -> Floats:
        return self._between(count, 0.0, times)

    def rated_and_surviving(self, starts: Floats, ends: Floats) -> Floats:
        count = len(self.generator)
        onward = [self._between(count, s, np.array([e])) for s, e in zip(starts, ends, strict=True)]
        return np.asarray(self.alive(starts) * np.array(onward).sum(axis=3))


def fitted_premia(generator: Floats, ends: Floats, survivals: Floats, most: float) -> Floats:
    """For each period in turn, the risk premia that best match that row of `survivals`, by rating."""
    from scipy.linalg import expm
    from scipy.optimize import least_squares

    def gaps(premia: Floats, so_far: Floats, rates: Floats, wanted: Floats) -> Floats:
        alive = (so_far @ expm(premia[:, None] * rates)).sum(axis=1)
        return np.asarray((alive - wanted) / np.maximum(1 - wanted, 1e-6))

    so_far, found = np.eye(len(generator)), [np.ones(len(generator))]
    for length, wanted in zip(np.diff(ends, prepend=0.0), survivals, strict=True):
        given = (so_far, generator * length, wanted)
        fit = least_squares(gaps, found[-1], bounds=(0, most), args=given, gtol=1e-14, max_nfev=60)
        found.append(fit.x)
        so_far = so_far @ expm(fit.x[:, None] * generator * length)
    return np.array(found[1:])


@frozen(eq=False, slots=False)
class FactorDynamics(RatingDynamics):
    """Lando (1998): the generator keeps its eigenvectors, and its eigenvalues are multiples of a factor."""

    chain: RatingChain
    factor: AffineProcess

    def modes(self, count: int) -> tuple[Complexes, Floats | Complexes, Floats | Complexes]:
        """Rates of decay, the eigenvectors, and their inverse."""
        roots, vectors = np.linalg.eig(self.chain.generator[:count, :count])
        if np.linalg.cond(vectors) > _WORST_CONDITION:
            message = "the generator has too few eigenvectors, as when two ratings are left at the same rate"
            raise Fault("no-fit", message, "change one row of the matrix by 0.01%", "matrix", "rating")
        return -roots.astype(complex), vectors, np.linalg.inv(vectors)

    def within(self, count: int, times: Floats) -> Floats:
        decays, vectors, inverse = self.modes(count)
        change = self.factor.transform(decays, times[:, None])
        return np.asarray(np.maximum(((vectors * change[:, None]) @ inverse).real, 0.0))

    def rated_and_surviving(self, starts: Floats, ends: Floats) -> Floats:
        from scipy.integrate import solve_ivp

        decays, vectors, inverse = self.modes(len(self.chain.ratings))
        factor, lengths = self.factor, (ends - starts)[:, None]
        # The two spans depend on each other through the factor. So the exponent for the later span is the
        # initial value of the Riccati equations for the earlier one.
        constant = evolve(factor, initial=0.0).log_transform(decays, lengths)
        slope = constant - evolve(factor, initial=1.0).log_transform(decays, lengths)
        opening = np.stack([constant, slope])[:, :, None].repeat(len(decays), axis=2)

        def riccati(_: float, state: Complexes) -> Complexes:
            b = state.reshape(opening.shape)[1]
            jumps = factor.jump_rate * factor.jump_mean / (1 + factor.jump_mean * b)
            turn = decays[:, None] - factor.speed * b - (factor.volatility * b) ** 2 / 2
            rates: Complexes = np.stack([-b * (factor.speed * factor.mean + jumps), turn])
            return (rates * starts[:, None, None]).ravel()

        solved = solve_ivp(riccati, (0, 1), opening.ravel(), "DOP853", [1.0], rtol=1e-10, atol=1e-12)
        a, b = solved.y.reshape(opening.shape)
        onward = np.exp(a - b * factor.initial) @ (vectors * inverse.sum(axis=1)).T
        return np.asarray(np.maximum((vectors @ (onward * inverse)).real, 0.0))
