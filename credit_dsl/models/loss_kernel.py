"""The recursion that adds independent names, one at a time, to a loss distribution."""

import math

import numpy as np

from credit_dsl.models.arrays import Floats, Integers
from credit_dsl.models.compiled import kernel

# Probabilities below this are dropped from the ends of a distribution, which keeps it short.
_NEGLIGIBLE = 1e-18


@kernel
def _binomial(mass: Floats, count: int, p: float, step: int) -> tuple[int, int]:
    """Start from `count` names that are alike, working outwards from the likeliest number of defaults."""
    mode = min(int((count + 1) * p), count)
    low = high = mode
    mass[mode * step] = total = 1.0
    while high < count and mass[high * step] > _NEGLIGIBLE:
        mass[(high + 1) * step] = mass[high * step] * (count - high) / (high + 1) * p / (1 - p)
        high += 1
        total += mass[high * step]
    while low > 0 and mass[low * step] > _NEGLIGIBLE:
        mass[(low - 1) * step] = mass[low * step] * low / (count - low + 1) * (1 - p) / p
        low -= 1
        total += mass[low * step]
    for k in range(low, high + 1):
        mass[k * step] /= total
    return low * step, high * step


@kernel
def _add_scaled(into: Floats, source: Floats, scale: float) -> None:
    for k in range(len(source)):
        into[k] += scale * source[k]


@kernel
def _add_name(old: Floats, new: Floats, p: float, step: int, excess: float) -> None:
    size = len(old)
    for k in range(size):
        new[k] = (1 - p) * old[k]
    for k in range(size, len(new)):
        new[k] = 0.0
    _add_scaled(new[step:], old, p * (1 - excess))
    if excess > 0:
        _add_scaled(new[step + 1 :], old, p * excess)


@kernel
def mix(
    probabilities: Floats, weights: Floats, counts: Integers, steps: Integers, excess: Floats, size: int
) -> Floats:
    """The loss distribution, where names are independent given each row of default `probabilities`."""
    mixture, mass, spare = np.zeros(size), np.zeros(size), np.zeros(size)
    largest = np.argmax(counts * (excess == 0) * (steps > 0))
    at_once = counts[largest] > 1 and excess[largest] == 0 and steps[largest] > 0
    for row in range(len(weights)):
        low = high = 0
        if at_once:
            mass[: counts[largest] * steps[largest] + 1] = 0.0
            low, high = _binomial(mass, counts[largest], probabilities[row, largest], steps[largest])
        else:
            mass[0] = 1.0
        for group in range(len(counts)):
            p = probabilities[row, group]
            if p < _NEGLIGIBLE or (at_once and group == largest):
                continue
            for _ in range(counts[group]):
                top = high + steps[group] + (excess[group] > 0)
                _add_name(mass[low : high + 1], spare[low : top + 1], p, steps[group], excess[group])
                mass, spare, high = spare, mass, top
                while mass[high] < _NEGLIGIBLE and high > low:
                    high -= 1
                while mass[low] < _NEGLIGIBLE and low < high:
                    low += 1
        _add_scaled(mixture[low:], mass[low : high + 1], weights[row])
    return mixture


@kernel
def conditional_gaussian(thresholds: Floats, factors: Floats, correlation: float) -> Floats:
    """Default probabilities, with a row for each value of the factor."""
    loading, scale = math.sqrt(correlation), 1 / math.sqrt(2 * (1 - correlation))
    found = np.empty((len(factors), len(thresholds)))
    for row in range(len(factors)):
        for group in range(len(thresholds)):
            found[row, group] = 0.5 * math.erfc((loading * factors[row] - thresholds[group]) * scale)
    return found
