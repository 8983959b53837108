"""Array types, and arrays as fields of frozen classes."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from attrs import cmp_using, field
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Complexes: TypeAlias = NDArray[np.complex128]
# For a function that works item by item: it gives a float for a float, and an array for an array.
FloatOrArray = TypeVar("FloatOrArray", float, Floats)


def column_sums(values: Floats) -> Floats:
    """Add each column from top to bottom.

    numpy's sum adds in an order that depends on the shape, so a path's total would depend on its batch.
    """
    sums: Floats = values.cumsum(axis=0)[-1]
    return sums


def _equal(left: Floats | Integers | None, right: Floats | Integers | None) -> bool:
    if left is None or right is None:
        return left is right
    return bool(left.shape == right.shape and left.tobytes() == right.tobytes())


def array_field(**options: Any) -> Any:
    """A field that compares by content, so that the graph can see that a result did not change."""
    return field(eq=cmp_using(eq=_equal, require_same_type=False), **options)
