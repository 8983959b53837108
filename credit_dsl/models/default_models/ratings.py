"""Ratings as a Markov chain. The last state is default, which is never left."""

from __future__ import annotations

import functools
import math
from enum import StrEnum, auto

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault, listed, suggest
from credit_dsl.models.numerics.arrays import Floats, array_field

DEFAULT = "default"
_NOISE = 1e-12


class Repair(StrEnum):
    """How to get a generator from a matrix whose logarithm has negative rates."""

    WEIGHTED = auto()
    DIAGONAL = auto()
    JLT = auto()


def _one_move_a_year(matrix: Floats) -> Floats:
    """Jarrow, Lando and Turnbull's (1997) generator, which assumes at most one transition a year."""
    stays = np.diag(matrix)
    if not stays.all():
        message = "a rating that is never kept for a year has no finite rate of leaving"
        raise Fault("no-fit", message, "ask for whole years, or let some of each rating stay", "rows", "file")
    scale = np.divide(np.log(stays), stays - 1, out=np.ones(len(stays)), where=stays < 1)
    return (matrix - np.eye(len(matrix))) * scale[:, None]


def _logarithm(matrix: Floats) -> Floats:
    from scipy.linalg import logm

    roots = np.linalg.eigvals(matrix)
    if ((np.abs(roots.imag) < 1e-7) & (roots.real < 1e-7)).any():
        message = "this matrix has no real logarithm to make a generator from"
        raise Fault("no-fit", message, "ask for whole years, or write repair: jlt", "rows", "file")
    return np.array(logm(matrix).real)


def generator_of(matrix: Floats, repair: Repair) -> Floats:
    """The logarithm, with negative rates taken out as Israel, Rosenthal and Wei (2001) do."""
    if repair is Repair.JLT:
        return _one_move_a_year(matrix)
    logarithm = _logarithm(matrix)
    rates = np.where(np.eye(len(matrix), dtype=bool) | (logarithm < 0), 0.0, logarithm)
    rates[-1] = 0.0
    if repair is Repair.WEIGHTED:
        gross = rates.sum(axis=1) + np.abs(np.diag(logarithm))
        surplus = rates.sum(axis=1) + np.diag(logarithm)
        rates *= np.maximum(1 - surplus / np.where(gross > 0, gross, 1.0), 0.0)[:, None]
    return np.array(rates - np.diag(rates.sum(axis=1)))


@frozen(slots=False)
class RatingChain:
    # Best first, and without default.
    ratings: tuple[str, ...]
    # The one-year transition matrix. It is square, and each row sums to one.
    matrix: Floats = array_field()
    repair: Repair = Repair.WEIGHTED

    def index(self, rating: str, *blame: object) -> int:
        if rating not in self.ratings:
            message = f"the matrix has no rating {rating}"
            raise Fault(
                "unknown-entry",
                message,
                suggest(rating, self.ratings, f"write {listed(self.ratings)}"),
                *blame,
            )
        return self.ratings.index(rating)

    def state(self, name: str, *blame: object) -> int:
        """A rating's index, or that of "default"."""
        if name not in (*self.ratings, DEFAULT):
            hint = f"write {listed((*self.ratings, DEFAULT))}"
            raise Fault("unknown-entry", f"the matrix has no rating {name}", hint, *blame)
        return (*self.ratings, DEFAULT).index(name)

    @functools.cached_property
    def generator(self) -> Floats:
        """The generator is found only when asked for, because horizons of whole years need none."""
        return generator_of(self.matrix, self.repair)

    def generated(self, years: float) -> Floats:
        """The generator's transition matrix, exp(generator * years)."""
        from scipy.linalg import expm

        return np.array(np.maximum(expm(self.generator * years), 0.0))

    @functools.cached_property
    def _generated_year(self) -> Floats:
        return self.generated(1.0)

    def distance(self) -> float:
        """The sum of the absolute differences between the generator's year and the matrix."""
        return float(np.abs(self._generated_year - self.matrix).sum())

    def part_years(self, parts: Floats) -> Floats:
        """A transition matrix for each part of a year.

        Each is the generator's matrix, adjusted so that it reaches the given matrix at one year. Without
        that, a repaired generator would make the default probability jump, perhaps downwards, at each whole
        year.
        """
        from scipy.linalg import expm

        part, year = parts[:, None, None], self._generated_year
        early = np.maximum(expm(self.generator * part), 0.0)
        paced = self.matrix * np.divide(early, year, out=part + 0 * early, where=year > _NOISE**2)
        alive = ((1 - part) * early + part * paced)[:, :-1, :-1]
        result = np.tile(np.eye(len(year)), (len(parts), 1, 1))
        result[:, :-1, -1] = np.minimum(paced[:, :-1, -1], self.matrix[:-1, -1])
        total = np.maximum(alive.sum(axis=2, keepdims=True), 1e-300)
        result[:, :-1, :-1] = alive * ((1 - result[:, :-1, -1:]) / total)
        return result

    def over(self, years: float) -> Floats:
        """The transition matrix for any horizon: a power for the whole years, then a part of a year."""
        whole = math.floor(years + _NOISE)
        power: Floats = np.linalg.matrix_power(self.matrix, whole)
        if years - whole > _NOISE:
            power = power @ self.part_years(np.array([years - whole]))[0]
        return power.clip(max=1.0)

    def default_probabilities(self, rating: str, times: Floats) -> Floats:
        """The probability of default by each time, in years. It never falls as time passes."""
        row = self.index(rating)
        return np.array([self.over(time)[row, -1] for time in times])
