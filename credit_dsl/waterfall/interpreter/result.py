"""What a run of a waterfall leaves behind."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterator, Mapping
from typing import Annotated, Any, TypeVar

import numpy as np
from attrs import evolve

from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.schema.members import From
from credit_dsl.waterfall.collateral.flows import SERIES, PoolFlows
from credit_dsl.waterfall.interpreter.claims import NOTE_CLAIMS, Claim
from credit_dsl.waterfall.interpreter.inputs import Inputs
from credit_dsl.waterfall.machine.program import Results

K = TypeVar("K", bound=Hashable)
# Where a synthetic deal's interest comes from. No block can have this name.
PROTECTION = "protection buyer"


class Series(Mapping[K, Floats]):
    """Some of the tables that the deal recorded, as one. A key that it never recorded reads as zeros."""

    def __init__(self, results: Results, *tables: str) -> None:
        self._results, self._tables = results, tables

    def __contains__(self, key: object) -> bool:
        return any((table, key) in self._results.rows for table in self._tables)

    def __getitem__(self, key: K) -> Floats:
        values, rows = self._results
        for table in self._tables:
            if (row := rows.get((table, key))) is not None:
                series: Floats = values[row]
                return series
        return np.zeros(values.shape[1:])

    def __iter__(self) -> Iterator[K]:
        return (key for table, key in self._results.rows if table in self._tables)

    def __len__(self) -> int:
        return sum(1 for _ in self)


class WaterfallResult:
    """Each array has a row for each period and a column for each path."""

    def __init__(self, inputs: Inputs, results: Results) -> None:
        self.inputs, self.timeline, self._results = inputs, inputs.timeline, results
        self.paid = Series[Claim](results, "paid")
        # Closing balances of notes, accounts and facilities, and arrears of fees and swaps.
        self.balances = self.table("balance", "cash", "fee_due")

    def table(self, *names: str) -> Series[Any]:
        """The closing values of a table that DealState carries, or the amounts recorded under its name."""
        return Series(self._results, *names)

    @property
    def nbytes(self) -> int:
        return self._results.values.nbytes

    @functools.cached_property
    def collateral(self) -> PoolFlows:
        """With the deal's own purchases and sales."""
        held, collected = self.table("loans"), self.inputs.collateral
        if SERIES[0] not in held:
            return collected
        series: dict[str, Any] = {name: held[name] for name in SERIES if name in held}
        return evolve(collected, **series)

    @property
    def arrears(self) -> Series[str]:
        """Interest left unpaid on notes and facilities."""
        return self.table("interest_due")

    @property
    def earned(self) -> Series[str]:
        """Interest earned by accounts."""
        return self.table("earned")

    @property
    def received(self) -> Series[str]:
        """Cash that came from hedges, facilities, guarantees and the issue of notes."""
        return self.table("received")

    @property
    def notionals(self) -> Series[str]:
        """What the coupon of each interest-only note accrued on."""
        return self.table("notionals")

    @property
    def written_down(self) -> Series[str]:
        """All that has been written off each note by a period's end, net of write-ups."""
        return self.table("written_down")

    @property
    def ratios(self) -> Series[str]:
        """Each test's ratio, as first tested in the period."""
        return self.table("ratios")

    @property
    def events(self) -> Series[str]:
        """1 where each trigger is tripped, and where each call is exercised."""
        return self.table("tripped", "exercised")

    def cash(self, note: str) -> Floats:
        interest, principal, residual = (self.paid[Claim(note, each)] for each in NOTE_CLAIMS)
        return interest + principal + residual


DealRun = Annotated[WaterfallResult, From("parent.run")]
