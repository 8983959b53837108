"""Whether a table of correlations is possible, and the nearest one that is."""

from __future__ import annotations

import json
from collections.abc import Mapping

import numpy as np

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.models.numerics.arrays import Floats

_ROUNDING = 1e-10


def nearest_correlations(matrix: Floats, least_eigenvalue: float = 0.0) -> Floats:
    """Higham's alternating projections, with Dykstra's correction. The diagonal is kept."""
    nearest, correction = (matrix + matrix.T) / 2, np.zeros_like(matrix)
    for _ in range(2000):
        values, vectors = np.linalg.eigh(nearest - correction)
        definite = (vectors * np.maximum(values, least_eigenvalue)) @ vectors.T
        correction = definite - (nearest - correction)
        before, nearest = nearest, (definite + definite.T) / 2
        np.fill_diagonal(nearest, matrix.diagonal())
        if max(np.abs(nearest - before).max(), np.abs(nearest - definite).max()) < _ROUNDING:
            break
    return nearest


def _nearest_as_hint(keys: list[str], matrix: Floats) -> str:
    nearest = (matrix + matrix.T) / 2
    if np.linalg.eigvalsh(nearest)[0] < -_ROUNDING:
        # With this margin it is still valid when rounded.
        nearest = nearest_correlations(matrix, 5e-7 * len(keys)).round(6)
    rows = (
        f"{json.dumps(key, ensure_ascii=False)}: [{', '.join(f'{100 * each + 0:.10g}%' for each in row)}]"
        for key, row in zip(keys, nearest, strict=True)
    )
    return f"the nearest valid one is {{ {', '.join(rows)} }}"


def check_correlations(rows: Mapping[str, tuple[float, ...]], field: str) -> None:
    keys = list(rows)
    if not keys:
        raise Fault("empty", f"{field} has no rows", "write { A: [100%, 30%], B: [30%, 100%] }", field)
    for place, (key, row) in enumerate(rows.items()):
        if len(row) != len(keys):
            message = f"the matrix is not square: {key}'s row has length {len(row)}, not {len(keys)}"
            raise Fault("conflict", message, "give each row a number for every row, itself included", field)
        if row[place] < 0:
            message = f"{key}'s correlation with itself is {percent(row[place])}"
            raise Fault("out-of-range", message, "put the columns in the order of the rows", field)
    matrix = np.array(list(rows.values()), dtype=float)
    if (gaps := np.abs(matrix - matrix.T)).max() > _ROUNDING:
        i, j = divmod(int(gaps.argmax()), len(keys))
        message = (
            f"the matrix is not symmetric: {keys[i]} has {percent(matrix[i, j])} with {keys[j]}, "
            f"which has {percent(matrix[j, i])} with {keys[i]}"
        )
        raise Fault("conflict", message, _nearest_as_hint(keys, matrix), field)
    if (least := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
        message = f"the matrix is not positive semi-definite: it has an eigenvalue of {least:.3g}"
        raise Fault("out-of-range", message, _nearest_as_hint(keys, matrix), field)
