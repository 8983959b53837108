"""Where a pool's lines are written: in the pool itself, in loan blocks, or on a tape."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault, error, suggest
from credit_dsl.base.units import Tenor
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.terms.collateral.pools import Pool
from credit_dsl.terms.collateral.tape_reader import Tape

# A loan that gives the first does not take the others from its pool.
_DISPLACES = {
    "amortisation_term": "balloon",
    "balloon": "amortisation_term",
    "issuer": "default_rate",
    "default_rate": "issuer",
}


@frozen(eq=False)
class LoanSource:
    """Each term of the lines, whichever way they are written."""

    pool: Pool

    @property
    def tape(self) -> Tape | None:
        return next((each.tape for each in self.pool.contents.values()), None)

    def __len__(self) -> int:
        return len(self.tape.rows) if self.tape else len(self.pool.loan) or 1

    def on_tape(self, name: str) -> Any:
        return self.tape.values.get("balance" if name == "size" else name) if self.tape else None

    def values(self, name: str) -> list[Any]:
        """A term's value for each line, or None where it has none."""
        if (column := self.on_tape(name)) is not None:
            return list(column)
        shared, rival = getattr(self.pool, name, None), _DISPLACES.get(name, name)
        own = [(getattr(loan, name), getattr(loan, rival)) for loan in self.pool.loan.values()]
        found = [shared if value is None and other is None else value for value, other in own]
        return found or [shared] * len(self)

    def numbers(self, name: str, otherwise: float = np.nan) -> Floats:
        """Tenors come as months, and one with days in it as infinitely many, which fits no period."""
        if (column := self.on_tape(name)) is not None:
            return np.where(np.isnan(column), otherwise, column)
        values = [getattr(self.pool, name, None)] if self.tape else self.values(name)
        for line, value in enumerate(values):
            if isinstance(value, Tenor):
                values[line] = np.inf if value.days else value.months
        found = np.array([otherwise if value is None else value for value in values], dtype=float)
        return np.broadcast_to(found, len(self))

    def labels(self, name: str, *blame: object) -> list[str]:
        """Each line's text in a column of the tape, or in a loan's rating or group."""
        if self.tape and (cells := self.tape.cells(name)) is not None:
            return cells
        if self.tape or name not in ("rating", "group"):
            names = [*self.tape.table.header.cells, *self.tape.columns] if self.tape else ["rating", "group"]
            raise Fault("unknown-field", f"the loans have no {name}", suggest(name, names), *blame)
        labels = self.values(name)
        self.require([each is not None for each in labels], name)
        return labels

    def require(self, present: Any, name: str) -> None:
        hint = f"add {name}: to the pool" + ", or map a column to it" * bool(self.tape)
        hint += ", or to the loan" * bool(self.pool.loan)
        self.refuse(np.logical_not(present), "missing-field", f"no {name} is given", hint, name)

    def refuse(self, wrong: Any, code: str, message: str, hint: str, *fields: str) -> None:
        """Refuse the first line that is wrong, if any is."""
        if np.any(wrong):
            self.fail(int(np.argmax(wrong)), code, message, hint, *fields)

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
