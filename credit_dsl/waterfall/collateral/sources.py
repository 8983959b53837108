"""Where a pool's lines are written: in the pool itself, in loan blocks, or on a tape."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from credit_dsl.base.errors import Fault, error, suggest
from credit_dsl.base.indexed import Indexed
from credit_dsl.base.units import Tenor
from credit_dsl.models.numerics.arrays import Floats, Mask
from credit_dsl.terms.collateral.pools import Pool

# A loan that gives the first does not take the others from its pool.
_DISPLACES = {
    "amortisation_term": "balloon",
    "balloon": "amortisation_term",
    "issuer": "default_rate",
    "default_rate": "issuer",
}


def _in_months(value: object, otherwise: float) -> object:
    """A tenor with days in it comes to infinitely many months, which fits no period."""
    if isinstance(value, Tenor):
        return np.inf if value.days else value.months
    return otherwise if value is None else value


class LoanSource:
    """Each term of the lines, whichever way they are written."""

    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        self.tape = next((each.tape for each in pool.contents.values()), None)
        self._count = len(self.tape.rows) if self.tape else len(pool.loan) or 1

    def __len__(self) -> int:
        return self._count

    def on_tape(self, name: str) -> Floats | None:
        return self.tape.numbers.get("balance" if name == "size" else name) if self.tape else None

    def values(self, name: str) -> Indexed[Any]:
        """A term's value for each line, or None where it has none."""
        if self.tape and name in self.tape.labels:
            return self.tape.labels[name]
        if (column := self.on_tape(name)) is not None:
            distinct, index = np.unique(column, return_inverse=True)
            return Indexed(distinct.tolist(), index)
        shared, rival = getattr(self.pool, name, None), _DISPLACES.get(name, name)
        if not self.pool.loan:
            return Indexed.repeated(shared, len(self))
        own = [(getattr(loan, name), getattr(loan, rival)) for loan in self.pool.loan.values()]
        return Indexed(
            [shared if value is None and other is None else value for value, other in own],
            np.arange(len(own)),
        )

    def numbers(self, name: str, otherwise: float = np.nan) -> Floats:
        """Tenors come as months."""
        if (column := self.on_tape(name)) is not None:
            return np.where(np.isnan(column), otherwise, column)
        if not self.pool.loan:
            return np.full(len(self), _in_months(getattr(self.pool, name, None), otherwise), float)
        return self.values(name).array(lambda each: _in_months(each, otherwise), float)

    def is_given(self, name: str) -> bool:
        """Whether any line may have this term."""
        if getattr(self.pool, name) is not None or self.on_tape(name) is not None:
            return True
        return any(getattr(loan, name) is not None for loan in self.pool.loan.values())

    def labels(self, name: str, *blame: object) -> Indexed[str]:
        """Each line's text in a column of the tape, or in a loan's rating or group."""
        if self.tape and (cells := self.tape.cells(name)) is not None:
            is_rating = self.tape.columns.get("rating", -1) == self.tape.table.column(name)
            return self.tape.labels["rating"] if is_rating else cells
        if self.tape or name not in ("rating", "group"):
            names = [*self.tape.table.header.cells, *self.tape.columns] if self.tape else ["rating", "group"]
            raise Fault("unknown-field", f"the loans have no {name}", suggest(name, names), *blame)
        return self.required(name)

    def required(self, name: str) -> Indexed[Any]:
        values = self.values(name)
        if any(each is None for each in values.values):
            self.refuse_missing(values.array(lambda each: each is None), name)
        return values

    def refuse_missing(self, missing: Mask, name: str) -> None:
        if missing.any():
            hint = f"add {name}: to the pool" + ", or map a column to it" * bool(self.tape)
            hint += ", or to the loan" * bool(self.pool.loan)
            self.refuse(missing, "missing-field", f"no {name} is given", hint, name)

    def refuse(self, wrong: Mask, code: str, message: str, hint: str, *fields: str) -> None:
        """Refuse the first line that is wrong, if any is."""
        if wrong.any():
            self.fail(int(wrong.argmax()), code, message, hint, *fields)

    def fail(self, line: int, code: str, message: str, hint: str, *fields: str) -> NoReturn:
        if tape := self.tape:
            if mapped := [tape.columns[name] for name in fields if name in tape.columns]:
                raise error(code, message, tape.rows[line].locate(mapped[0]), hint)
        elif self.pool.loan:
            name, loan = list(self.pool.loan.items())[line]
            own = [(name, field) for field in fields if getattr(loan, field, None) is not None]
            shared = [field for field in fields if getattr(self.pool, field, None) is not None]
            raise Fault(code, f"loan {name}: {message}", hint, *(own or shared or [name]))
        raise Fault(code, message, hint, *fields)
