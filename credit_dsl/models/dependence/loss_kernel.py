"""The recursion that adds independent names, one at a time, to a loss distribution."""

import math

import numpy as np

from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.models.numerics.compiled import kernel

# Probabilities below this are dropped from the ends of a distribution, which keeps it short.
NEGLIGIBLE = 1e-18
# A sum is smooth enough to expand once its standard deviation is this many times its largest term.
_SMOOTH = 8.0


@kernel
def binomial(mass: Floats, count: int, p: float, step: int) -> tuple[int, int]:
    """Fill `mass` with the loss on `count` identical names, and give its lowest and highest index.

    It works outwards from the likeliest number of defaults, so that nothing underflows.
    """
    mode = min(int((count + 1) * p), count)
    low = high = mode
    mass[mode * step] = total = 1.0
    while high < count and mass[high * step] > NEGLIGIBLE:
        mass[(high + 1) * step] = mass[high * step] * (count - high) / (high + 1) * p / (1 - p)
        high += 1
        total += mass[high * step]
    while low > 0 and mass[low * step] > NEGLIGIBLE:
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
def add_name(old: Floats, new: Floats, p: float, step: int, excess: float) -> None:
    """Add one name to the distribution `old`, into `new`. Its `step` and `excess` are as in `Lattice`."""
    size = len(old)
    for k in range(size):
        new[k] = (1 - p) * old[k]
    for k in range(size, len(new)):
        new[k] = 0.0
    _add_scaled(new[step:], old, p * (1 - excess))
    if excess > 0:
        _add_scaled(new[step + 1 :], old, p * excess)


@kernel
def _trimmed(mass: Floats, low: int, high: int) -> tuple[int, int]:
    while mass[high] < NEGLIGIBLE and high > low:
        high -= 1
    while mass[low] < NEGLIGIBLE and low < high:
        low += 1
    return low, high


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
            low, high = binomial(mass, counts[largest], probabilities[row, largest], steps[largest])
        else:
            mass[0] = 1.0
        for group in range(len(counts)):
            p = probabilities[row, group]
            if p < NEGLIGIBLE or (at_once and group == largest):
                continue
            for _ in range(counts[group]):
                top = high + steps[group] + (excess[group] > 0)
                add_name(mass[low : high + 1], spare[low : top + 1], p, steps[group], excess[group])
                mass, spare, high = spare, mass, top
                low, high = _trimmed(mass, low, high)
        _add_scaled(mixture[low:], mass[low : high + 1], weights[row])
    return mixture


@kernel
def _edgeworth(mass: Floats, mean: float, k2: float, k3: float, k4: float, k5: float) -> tuple[int, int]:
    """Fill `mass` with the Edgeworth density for these five cumulants, in units of the lattice."""
    deviation = math.sqrt(k2)
    a, b, c = k3 / (6 * deviation**3), k4 / (24 * deviation**4), k5 / (120 * deviation**5)
    # The coefficients of the Hermite polynomials of degree 2 and up.
    terms = (0.0, a, b, c, a * a / 2, a * b, 0.0, a**3 / 6)
    low, high = max(int(mean - 9 * deviation), 0), min(int(mean + 9 * deviation), len(mass) - 1)
    for k in range(low, high + 1):
        x = (k - mean) / deviation
        before, hermite, series = 1.0, x, 1.0
        for degree in range(len(terms)):
            before, hermite = hermite, x * hermite - (degree + 1) * before
            series += terms[degree] * hermite
        mass[k] = max(series, 0.0) * math.exp(-x * x / 2)
    mass[low : high + 1] /= mass[low : high + 1].sum()
    return low, high


@kernel
def mix_many(
    probabilities: Floats,
    weights: Floats,
    counts: Integers,
    steps: Integers,
    excess: Floats,
    by_size: Integers,
    size: int,
) -> Floats:
    """As `mix`, for very many names.

    The small names, whose sum is smooth, are taken together by an Edgeworth expansion. The rest are added
    exactly.
    """
    mixture, mass, spare = np.zeros(size), np.zeros(size), np.zeros(size)
    for row in range(len(weights)):
        k1 = k2 = k3 = k4 = k5 = 0.0
        expanded, cumulants = 0, (k1, k2, k3, k4, k5)
        for place, group in enumerate(by_size):
            p, amount = probabilities[row, group], steps[group] + excess[group]
            variance = counts[group] * p * (1 - p) * amount**2
            k1 += counts[group] * p * amount
            k2 += variance
            k3 += variance * amount * (1 - 2 * p)
            k4 += variance * amount**2 * (1 - 6 * p * (1 - p))
            k5 += variance * amount**3 * (1 - 2 * p) * (1 - 12 * p * (1 - p))
            if k2 > max(_SMOOTH * amount, 2.0) ** 2:
                expanded, cumulants = place + 1, (k1, k2, k3, k4, k5)
        mass[0] = 1.0
        low, high = _edgeworth(mass, *cumulants) if expanded else (0, 0)
        for group in by_size[expanded:]:
            p, reach = probabilities[row, group], steps[group] + (excess[group] > 0)
            if p < NEGLIGIBLE:
                continue
            for _ in range(counts[group]):
                high = min(high, size - 1 - reach)
                add_name(mass[low : high + 1], spare[low : high + reach + 1], p, steps[group], excess[group])
                mass, spare = spare, mass
                low, high = _trimmed(mass, low, high + reach)
        _add_scaled(mixture[low:], mass[low : high + 1], weights[row])
    return mixture


@kernel
def mix_outcomes(
    probabilities: Floats, weights: Floats, counts: Integers, steps: Integers, excess: Floats, size: int
) -> Floats:
    """As `mix`, where a default has one of several outcomes, each with its own loss.

    `probabilities`, `steps` and `excess` have an axis for the outcome, just before the axis for the group.
    """
    mixture, mass, spare = np.zeros(size), np.zeros(size), np.zeros(size)
    for row in range(len(weights)):
        low = high = 0
        mass[0] = 1.0
        for group in range(len(counts)):
            chances = probabilities[row, :, group]
            reach = (steps[:, group] + (excess[:, group] > 0)).max()
            for _ in range(counts[group]):
                old = mass[low : high + 1]
                high += reach
                spare[low : high + 1] = 0.0
                _add_scaled(spare[low:], old, max(1 - chances.sum(), 0.0))
                for way in range(len(chances)):
                    start, share = low + steps[way, group], excess[way, group]
                    _add_scaled(spare[start:], old, chances[way] * (1 - share))
                    if share > 0:
                        _add_scaled(spare[start + 1 :], old, chances[way] * share)
                mass, spare = spare, mass
                low, high = _trimmed(mass, low, high)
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
