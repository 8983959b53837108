"""Where a pool's lines are written: in the pool itself or on a tape, and then in loan blocks."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from credit_dsl.base.errors import Fault, suggest
from credit_dsl.base.indexed import Indexed
from credit_dsl.base.units import Tenor
from credit_dsl.models.numerics.arrays import Floats, Mask
from credit_dsl.terms.collateral.pools import Pool

# A loan that gives the first does not take the second from its pool.
_DISPLACES = {
    "amortisation_term": "balloon",
    "balloon": "amortisation_term",
    "issuer": "default_rate",
    "default_rate": "issuer",
    "term": "maturity",
    "maturity": "term",
}


def _in_months(value: object, otherwise: float) -> object:
    """A tenor with days in it comes to infinitely many months, which fits no period."""
    if isinstance(value, Tenor):
        return np.inf if value.days else value.months
    return otherwise if value is None else value


def joined(first: Indexed[Any], values: list[Any]) -> Indexed[Any]:
    """A column with more rows, each of which has a value of its own."""
    if not len(first) or not values:
        return first if len(first) else Indexed(values, np.arange(len(values)))
    return Indexed(
        [*first.values, *values], np.append(first.index, len(first.values) + np.arange(len(values)))
    )


class LoanSource:
    """Each term of the lines, whichever way they are written."""

    def __init__(self, pool: Pool) -> None:
        self.pool, self.blocks = pool, list(pool.loan.values())
        self.tape = next((each.tape for each in pool.contents.values()), None)
        # The lines that come before the loan blocks: the tape's rows, or the pool itself.
        self.rows = len(self.tape.rows) if self.tape else int(not self.blocks)

    def __len__(self) -> int:
        return self.rows + len(self.blocks)

    def has_column(self, name: str) -> bool:
        return bool(self.tape and ("balance" if name == "size" else name) in self.tape.columns)

    def on_tape(self, name: str) -> Floats | None:
        """A column of numbers, with NaN for each loan block."""
        column = self.tape.numbers.get("balance" if name == "size" else name) if self.tape else None
        return (
            np.append(column, [np.nan] * len(self.blocks)) if column is not None and self.blocks else column
        )

    def in_blocks(self, name: str) -> Mask:
        """The lines that are loan blocks and give this term themselves."""
        own = [getattr(loan, name, None) is not None for loan in self.blocks]
        return np.append(np.zeros(self.rows, bool), np.array(own, bool))

    def _of_blocks(self, name: str) -> list[Any]:
        shared, rival = getattr(self.pool, name, None), _DISPLACES.get(name, name)
        own = [(getattr(loan, name, None), getattr(loan, rival, None)) for loan in self.blocks]
        return [shared if value is None and other is None else value for value, other in own]

    def values(self, name: str) -> Indexed[Any]:
        """A term's value for each line, or None where it has none."""
        shared = getattr(self.pool, name, None)
        if self.tape and name in self.tape.labels:
            rows = self.tape.labels[name]
            rows = rows.mapped(lambda each: shared if each is None else each) if shared else rows
        elif (column := self.on_tape(name)) is not None:
            distinct, index = np.unique(column[: self.rows], return_inverse=True)
            rows = Indexed([None if np.isnan(each) else each for each in distinct.tolist()], index)
        else:
            rows = Indexed.repeated(shared, self.rows)
        return joined(rows, self._of_blocks(name))

    def numbers(self, name: str, otherwise: float = np.nan) -> Floats:
        """Tenors come as months."""
        if (column := self.on_tape(name)) is not None:
            found = np.where(np.isnan(column), otherwise, column)
        else:
            shared = _in_months(getattr(self.pool, name, None), otherwise) if self.rows else otherwise
            found = np.full(len(self), shared, float)
        if self.blocks:
            found[self.rows :] = [_in_months(each, otherwise) for each in self._of_blocks(name)]
        return found

    def is_given(self, name: str) -> bool:
        """Whether any line may have this term."""
        if getattr(self.pool, name, None) is not None or self.has_column(name):
            return True
        return any(getattr(loan, name, None) is not None for loan in self.blocks)

    def labels(self, name: str, *blame: object) -> Indexed[str]:
        """Each line's text in a column of the tape, or in a loan's rating or group."""
        if self.tape and (cells := self.tape.cells(name)) is not None:
            is_rating = self.tape.columns.get("rating", -1) == self.tape.table.column(name)
            own = self._of_blocks("rating" if is_rating else "group")
            labels = joined(self.tape.labels["rating"] if is_rating else cells, own)
            self.refuse_missing(labels.array(lambda each: each is None), "rating" if is_rating else "group")
            return labels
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
            hint += ", or to the loan" * bool(self.blocks)
            self.refuse(missing, "missing-field", f"no {name} is given", hint, name)

    def refuse(self, wrong: Mask, code: str, message: str, hint: str, *fields: str) -> None:
        """Refuse the first line that is wrong, if any is."""
        if wrong.any():
            self.fail(int(wrong.argmax()), code, message, hint, *fields)

    def fail(self, line: int, code: str, message: str, hint: str, *fields: str) -> NoReturn:
        raise self.fault(line, code, message, hint, *fields)

    def fault(self, line: int, code: str, message: str, hint: str, *fields: str) -> Fault:
        """A fault at the cell, the loan block or the pool's field that gives a line one of these terms."""
        if line >= self.rows:
            name, loan = list(self.pool.loan.items())[line - self.rows]
            own = [(name, field) for field in fields if getattr(loan, field, None) is not None]
            shared = [field for field in fields if getattr(self.pool, field, None) is not None]
            return Fault(code, f"loan {name}: {message}", hint, *(own or shared or [name]))
        if (tape := self.tape) and (
            mapped := [tape.columns[name] for name in fields if name in tape.columns]
        ):
            return Fault(code, message, hint, tape.rows[line].locate(mapped[0]))
        return Fault(code, message, hint, *fields)
