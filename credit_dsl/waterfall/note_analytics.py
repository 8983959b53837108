"""A note's life, return and price."""

from __future__ import annotations

from typing import Any

import numpy as np

from credit_dsl.schema.members import measure
from credit_dsl.terms.deals import Note
from credit_dsl.terms.rules import Claim, Owed
from credit_dsl.units import COUNT, PERCENT, YEARS
from credit_dsl.waterfall.deal_measures import DealOutcome
from credit_dsl.waterfall.series import annual_return, average_life, by_path


@measure(Note, YEARS, headline=True)
def wal(run: DealOutcome, name: str) -> Any:
    """The weighted average life of the principal paid."""
    return average_life(run.paid[Claim(name, Owed.PRINCIPAL)], run.timeline.times, name)


@measure(Note, PERCENT, headline=True)
def irr(run: DealOutcome, name: str, size: float) -> Any:
    """The return to a buyer at par, compounded yearly."""
    return annual_return(run.cash(name), run.timeline.times, size)


@measure(Note, COUNT)
def last_period(run: DealOutcome, name: str) -> Any:
    """The last period in which it is paid anything, or 0 if it never is."""
    paid = run.cash(name) > 0
    return by_path((paid * np.arange(1.0, len(paid) + 1)[:, None]).max(axis=0))
