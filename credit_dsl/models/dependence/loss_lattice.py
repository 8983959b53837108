"""The values that a portfolio's loss can take, and how far each default moves it."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from attrs import frozen

from credit_dsl.models.numerics.arrays import Floats, Integers

# The cost of the recursion is points times names. This budget sets the points, within the bounds below.
_WORK = 2**21
_FEWEST_POINTS, _MOST_POINTS = 2**13, 2**16


@frozen(eq=False)
class Lattice:
    """A default in group g moves `steps[g]` points up, and one more with probability `excess[g]`."""

    levels: Floats
    steps: Integers
    excess: Floats


def _common_steps(amounts: Floats, counts: Integers, most: int) -> Integers | None:
    """The amounts as multiples of their largest common unit, if that needs no more than `most` points."""
    ratios = amounts / amounts.max()
    denominator = 1
    for ratio in np.unique(ratios):
        near = Fraction(ratio).limit_denominator(most)
        denominator = math.lcm(denominator, near.denominator)
        if abs(ratio - float(near)) > 1e-12 or denominator > most:
            return None
    steps = np.rint(ratios * denominator).astype(np.int64)
    return steps if steps @ counts <= most else None


def _enumeration(amounts: Floats, counts: Integers, most: int) -> Lattice | None:
    """A lattice with a point for each combination of default counts. None if that is more than `most`.

    It is exact for any amounts.
    """
    distinct, group = np.unique(amounts, return_inverse=True)
    sizes = [int(size) + 1 for size in np.bincount(group, counts * (amounts > 0))]
    if math.prod(sizes) > most:
        return None
    levels, strides = np.zeros(1), []
    for amount, size in zip(distinct, sizes, strict=True):
        strides.append(len(levels) if amount else 0)
        levels = np.add.outer(amount * np.arange(size), levels).ravel()
    return Lattice(levels, np.array(strides, dtype=np.int64)[group], np.zeros(len(amounts)))


def lattice_for(amounts: Floats, counts: Integers) -> Lattice:
    """The lattice for groups of `counts` names, each of which adds its group's amount on default."""
    none = np.zeros(len(amounts))
    if not amounts.any():
        return Lattice(np.zeros(1), none.astype(np.int64), none)
    names = int(counts.sum())
    most = max(min(max(_WORK // names, _FEWEST_POINTS), _MOST_POINTS), 8 * names)
    steps = _common_steps(amounts, counts, most)
    if enumerated := _enumeration(amounts, counts, most if steps is None else int(steps @ counts)):
        return enumerated
    if steps is not None:
        return Lattice(np.arange(int(steps @ counts) + 1) * (amounts.max() / steps.max()), steps, none)
    return shared_lattice(amounts, counts, most)


def shared_lattice(amounts: Floats, counts: Integers, most: int) -> Lattice:
    """A lattice of about `most` evenly spaced points.

    Each amount is split between the two nearest points, in shares that keep its mean.
    """
    # The unit divides the amount that carries most of the loss, so that those names at least stay exact.
    distinct, group = np.unique(amounts, return_inverse=True)
    commonest = distinct[np.bincount(group, counts * amounts).argmax()]
    unit = commonest / math.ceil(commonest * most / (amounts @ counts))
    steps = np.floor(amounts / unit + 1e-9).astype(np.int64)
    excess = amounts / unit - steps
    excess[excess < 1e-9] = 0.0
    return Lattice(np.arange((steps + (excess > 0)) @ counts + 1) * unit, steps, excess)
