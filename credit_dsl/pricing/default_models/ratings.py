"""A rating matrix: tidying its rows, and its measures."""

from __future__ import annotations

import math
from datetime import date
from typing import Annotated, NamedTuple

import numpy as np

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault, listed
from credit_dsl.base.units import FLOWS, PERCENT, TEXT, Tenor
from credit_dsl.dates.arithmetic import time_ahead
from credit_dsl.models.default_models.ratings import DEFAULT, RatingChain, Repair
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.schema.field_types import Range, When
from credit_dsl.schema.members import measure, step, validator
from credit_dsl.terms.default_models.ratings import RatingMatrix

Horizon = Annotated[When, Range(at_least=0, at_most=1000)]
_A_YEAR = Tenor(12)


class _Row(NamedTuple):
    probabilities: tuple[float, ...]
    withdrawn: float
    blame: tuple[str, ...]

    @property
    def rounding_error(self) -> float:
        return round(1 - math.fsum(self.probabilities) - self.withdrawn, 14)


def _rows(terms: RatingMatrix) -> dict[str, _Row]:
    if terms.rows is None:
        return {
            name: _Row(tuple(row.to.values()), row.withdrawn, (name,)) for name, row in terms.listed.items()
        }
    withdrawn = terms.withdrawn or {}
    rows = {name: _Row(row, withdrawn.get(name, 0.0), ("rows", name)) for name, row in terms.rows.items()}
    last = list(rows)[-1]
    if len(rows) > 1 and rows[last].probabilities == (0,) * (len(rows) - 1) + (1,):
        # The user wrote out the row for default, which is implied.
        del rows[last]
    return rows


@validator(RatingMatrix)
def rows_are_probabilities(terms: RatingMatrix) -> None:
    rows = _rows(terms)
    for name in terms.withdrawn or {}:
        if name not in rows:
            message = f"the matrix has no rating {name}"
            raise Fault("unknown-entry", message, f"write {listed(rows)}", ("withdrawn", name))
    for place, (name, row) in enumerate(rows.items()):
        if name.lower() == DEFAULT:
            hint = "remove its row, or put it last with 100% in its own column"
            raise Fault("conflict", "a name in default must stay there", hint, row.blame)
        if len(row.probabilities) != len(rows) + 1:
            message = f"the row of {name} has {len(row.probabilities)} entries, but needs {len(rows) + 1}"
            hint = "give one for each rating, then one for default; withdrawals go in withdrawn"
            raise Fault("conflict", message, hint, row.blame)
        if abs(row.rounding_error) > terms.rounding:
            message = f"the row of {name} sums to {percent(1 - row.rounding_error)}, not 100%"
            hint = (
                f"correct it, give its withdrawn ratings, or raise rounding above {percent(terms.rounding)}"
            )
            raise Fault("out-of-range", message, hint, row.blame)
        if row.probabilities[place] + row.rounding_error < -1e-14:
            message = f"the chances of leaving {name} come to more than 100%"
            raise Fault("out-of-range", message, "lower one of them", row.blame)


@step(RatingMatrix)
def chain(terms: RatingMatrix) -> RatingChain:
    rows = _rows(terms)
    matrix = np.eye(len(rows) + 1)
    for place, row in enumerate(rows.values()):
        matrix[place] = row.probabilities
        # The diagonal absorbs the rounding, so that each transition keeps its published probability.
        matrix[place, place] = max(row.probabilities[place] + row.rounding_error, 0.0)
        matrix[place] /= 1 - row.withdrawn
    return RatingChain(tuple(rows), matrix, Repair(terms.repair))


def years_to(valuation_date: date | None, horizon: Tenor | date) -> float:
    """The horizon in years. A tenor ignores leap days, so that whole years give a power of the matrix."""
    return horizon.years if isinstance(horizon, Tenor) else time_ahead(valuation_date, horizon)


@measure(RatingMatrix, PERCENT)
def default_probability(
    chain: RatingChain, valuation_date: date | None, *, rating: str, horizon: Horizon = _A_YEAR
) -> float:
    """The chance that a name with this rating has defaulted by the horizon."""
    return float(chain.over(years_to(valuation_date, horizon))[chain.index(rating), -1])


@measure(RatingMatrix, PERCENT)
def transition(
    chain: RatingChain, valuation_date: date | None, *, from_: str, to: str, horizon: Horizon = _A_YEAR
) -> float:
    """The chance that a name with one rating has another, or "default", at the horizon."""
    return float(chain.over(years_to(valuation_date, horizon))[chain.state(from_), chain.state(to)])


@measure(RatingMatrix, PERCENT)
def intensity(chain: RatingChain, *, from_: str, to: str) -> float:
    """An entry of the generator: the yearly rate of moving from one rating to another."""
    return float(chain.generator[chain.state(from_), chain.state(to)])


@measure(RatingMatrix, PERCENT)
def generator_distance(chain: RatingChain) -> float:
    """The sum of the absolute differences between the matrix and the generator's one-year matrix."""
    return chain.distance()


@measure(RatingMatrix, PERCENT)
def rounding_adjustment(terms: RatingMatrix, *, rating: str | None = None) -> float:
    """What was added to a rating's chance of no change. With no rating, the largest in size."""
    rounding_errors = [row.rounding_error for row in _rows(terms).values()]
    return max(rounding_errors, key=abs) if rating is None else rounding_errors[chain(terms).index(rating)]


@measure(RatingMatrix, PERCENT)
def withdrawn_adjustment(terms: RatingMatrix, *, rating: str | None = None) -> float:
    """The chance of withdrawal that was shared out over a rating's row. With no rating, the largest."""
    shares = [row.withdrawn for row in _rows(terms).values()]
    return max(shares) if rating is None else shares[chain(terms).index(rating)]


def _table(chain: RatingChain, matrix: Floats) -> Cashflows:
    columns = {name: (PERCENT, matrix[:-1, at]) for at, name in enumerate((*chain.ratings, DEFAULT))}
    return Cashflows({"from": (TEXT, chain.ratings), **columns})


@measure(RatingMatrix, FLOWS)
def transitions(chain: RatingChain, valuation_date: date | None, *, horizon: Horizon = _A_YEAR) -> Cashflows:
    """The matrix for a horizon, as a table."""
    return _table(chain, chain.over(years_to(valuation_date, horizon)))


@measure(RatingMatrix, FLOWS)
def generator(chain: RatingChain) -> Cashflows:
    """The generator, as a table."""
    return _table(chain, chain.generator)
