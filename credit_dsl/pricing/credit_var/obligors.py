"""A long list of borrowers, with the steps that a loss distribution reads from a portfolio."""

from __future__ import annotations

from datetime import date
from typing import Annotated

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import COUNT, MONEY, Tenor
from credit_dsl.dates.arithmetic import curve_time
from credit_dsl.models.dependence.base import Label, Marginals
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.schema.members import From, measure, step, validator
from credit_dsl.terms.credit_var.obligors import Columns, Obligors

Contents = Annotated[tuple[Columns, ...], From("contents.columns")]


@frozen(eq=False)
class Borrowers:
    columns: Columns
    hazards: Floats
    recoveries: Floats

    def at(self, times: Floats) -> Marginals:
        notionals = self.columns.notionals
        return Marginals(
            times=times,
            probabilities=-np.expm1(-np.outer(times, self.hazards)),
            counts=np.ones(len(notionals), dtype=np.int64),
            weights=notionals / notionals.sum(),
            recoveries=self.recoveries,
            deviations=np.zeros(len(notionals)),
            labels=self.columns.labels,
        )


@validator(Obligors)
def one_recovery(contents: Contents, recovery: float | None) -> None:
    for each in contents:
        if each.recoveries is None and recovery is None:
            hint = "add the column, or give the obligors a recovery for every row"
            raise Fault("missing-field", "the file has no recovery column", hint, "file")
        if each.recoveries is not None and recovery is not None:
            hint = "remove this recovery, or the column"
            raise Fault("conflict", "the file has its own recovery column", hint, "recovery")


@step(Obligors)
def constituents(contents: Contents, recovery: float | None, valuation_date: date | None) -> Borrowers:
    (columns,) = contents
    hazards = -np.log1p(-columns.probabilities) / curve_time(valuation_date, Tenor(12))
    recoveries = np.full(len(hazards), recovery) if columns.recoveries is None else columns.recoveries
    return Borrowers(columns, hazards, recoveries)


@step(Obligors)
def labels(contents: Contents) -> tuple[Label, ...]:
    return contents[0].labels


@measure(Obligors, COUNT)
def count(contents: Contents) -> int:
    """How many borrowers there are."""
    return len(contents[0].labels)


@step(Obligors, name="size")
@measure(Obligors, MONEY)
def notional(contents: Contents) -> float:
    """The total of their notionals."""
    return float(contents[0].notionals.sum())
