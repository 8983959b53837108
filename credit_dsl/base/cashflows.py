"""A table of cash flows: columns by name, each with its unit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from credit_dsl.base.display import show
from credit_dsl.base.notebook import html_table
from credit_dsl.base.units import Unit

if TYPE_CHECKING:
    import pandas


class Cashflows(Mapping[str, list[Any]]):
    """Columns by name. Each is a list, with one item for each row."""

    def __init__(self, columns: Mapping[str, tuple[Unit, Iterable[object]]]) -> None:
        self._units = {name: unit for name, (unit, _) in columns.items()}
        self._columns = {
            name: values.tolist() if hasattr(values, "tolist") else list(values)
            for name, (_, values) in columns.items()
        }

    def __getitem__(self, name: str) -> list[Any]:
        # A copy, because the book keeps this table in its cache.
        return list(self._columns[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        return f"Cashflows({self._columns!r})"

    def _repr_html_(self) -> str:
        shown = ([show(cell, self._units[name]) for cell in cells] for name, cells in self._columns.items())
        return html_table(self, list(zip(*shown, strict=True)))

    def to_pandas(self) -> pandas.DataFrame:
        """The same table as a pandas DataFrame."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas() needs pandas. Install it with: pip install pandas") from None
        return pandas.DataFrame(self._columns)


def column_units(table: Cashflows) -> Mapping[str, Unit]:
    return table._units
