"""First passage by the forward equation: for jumps, regimes and a drift that changes with time."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.models.default_models.first_passage import DefaultProbability
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Complexes, Floats

if TYPE_CHECKING:
    from scipy.sparse import csc_matrix, csr_matrix

Solver = Callable[[Complexes], Complexes]

# The steps are equal within each doubling of time, so that they can share one factorisation.
_TIMES = np.concatenate([np.arange(16) / 2**14, *(2.0**n * np.arange(16, 32) / 16 for n in range(-10, 7))])
# The (1, 2) Padé form of exp(z) is twice the real part of residue / (z - pole). It damps stiff modes.
_POLE = complex(2, math.sqrt(2))
_RESIDUE = (3 + _POLE) / complex(0, math.sqrt(2))
# Two grids must agree this closely on every default probability to 30 years.
_AGREEMENT = 1e-3


class Jumps(NamedTuple):
    """Normal jumps in the log of the assets."""

    intensity: float
    mean: float
    volatility: float


class AssetProcess(NamedTuple):
    """The log of the assets over the barrier. That ratio is expected to grow at `rates` plus `carry`."""

    # Today's distance from the barrier may be uncertain: its possible values, and their probabilities.
    distances: Floats
    weights: Floats
    rates: Curve
    carry: float
    # One for each regime, today's first.
    volatilities: tuple[float, ...]
    switching: tuple[tuple[float, ...], ...] = ((0.0,),)
    jumps: Jumps | None = None
    # The time of a solvency test, and the least distance that passes it.
    test: tuple[float, float] | None = None


def _jump_matrix(nodes: Floats, jumps: Jumps) -> Floats:
    """The chance of a jump from each node to each other, shared linearly between neighbours."""
    from scipy.special import ndtr

    spread = max(jumps.volatility, 1e-9)
    gap = nodes[:, None] + jumps.mean - nodes
    excess = gap * ndtr(gap / spread) + spread * np.exp(-((gap / spread) ** 2) / 2) / math.sqrt(2 * math.pi)
    beyond = -np.diff(excess) / np.diff(nodes)
    return -np.diff(beyond, prepend=1.0, append=0.0)


def _generator(assets: AssetProcess, nodes: Floats, rate: float) -> csr_matrix:
    """The generator of the diffusion and the regime switches, without the jumps.

    Node 0 of each regime is default, and the top node reflects.
    """
    from scipy import sparse

    below, above = np.diff(nodes), np.append(np.diff(nodes)[1:], nodes[-1] - nodes[-2])
    alive, growth, blocks = np.sign(nodes), rate + assets.carry, []
    if jumps := assets.jumps:
        growth -= jumps.intensity * math.expm1(jumps.mean + jumps.volatility**2 / 2)
    for volatility in assets.volatilities:
        drift = growth - volatility**2 / 2
        # Where a cell is too wide for the drift, add the least variance that keeps every rate positive.
        variance = np.maximum(volatility**2, np.maximum(drift * above, -drift * below))
        down = (variance - drift * above) / (below * (below + above))
        up = np.append(0.0, ((variance + drift * below) / (above * (below + above)))[:-1])
        blocks.append(sparse.diags([down, -np.append(0.0, down) - np.append(up, 0.0), up], [-1, 0, 1]))
    switching = np.array(assets.switching) - np.diag(np.sum(assets.switching, axis=1))
    return sparse.csr_matrix(sparse.block_diag(blocks) + sparse.kron(switching, sparse.diags(alive)))


def _solver(matrix: csc_matrix, expected: float, arrivals: Floats | None) -> Solver:
    """A function that solves one time step's linear system.

    `expected` is the mean number of jumps in the step, and the dense matrix `arrivals` says where they land.
    """
    from scipy import linalg, sparse
    from scipy.sparse.linalg import splu

    system = matrix - sparse.csc_matrix((_POLE + expected) * sparse.identity(matrix.shape[0]))
    if arrivals is None or not expected:
        return splu(system.tocsc()).solve
    if expected > 10:
        factors = linalg.lu_factor(system.toarray() + expected * arrivals)
        return lambda mass: linalg.lu_solve(factors, mass)
    # Adding one jump at a time avoids threaded dense algebra, which stalls on a busy machine.
    local = splu(system.tocsc()).solve
    rounds = math.ceil(math.log(1e-11) / math.log(expected / abs(_POLE + expected)))

    def solve(mass: Complexes) -> Complexes:
        found = local(mass)
        for _ in range(rounds):
            real, imaginary = (np.einsum("ij,j", arrivals, part.copy()) for part in (found.real, found.imag))
            found = local(mass - expected * (real + 1j * imaginary))
        return found

    return solve


def _solve_forward(assets: AssetProcess, times: Floats, cells: int) -> Floats:
    """The probability of default by each time, on a grid of so many cells.

    The time of a solvency test appears twice in `times`: first for just before the test, then for just after.
    """
    typical, widest = float(assets.weights @ assets.distances), max(assets.volatilities)
    if jumps := assets.jumps:
        widest = math.sqrt(widest**2 + jumps.intensity * (jumps.mean**2 + jumps.volatility**2))
    scale, top = min(typical, widest) / 2, assets.distances.max() + 25 * widest + 3
    spacing = math.asinh(top / scale) / cells
    nodes = scale * np.sinh(spacing * np.arange(cells + 1))
    arrivals = np.vstack((np.eye(1, cells + 1), _jump_matrix(nodes, jumps)[1:])).T.copy() if jumps else None

    # Cubic weights put the start between nodes with no loss of order.
    mass = np.zeros(len(assets.volatilities) * len(nodes))
    place = np.arcsinh(assets.distances / scale) / spacing
    first = np.clip(place.astype(int) - 1, 0, cells - 3)
    for k in range(4):
        share = np.prod([(place - first - j) / (k - j) for j in range(4) if j != k], axis=0)
        np.add.at(mass, first + k, assets.weights * share)

    generator = functools.cache(lambda rate: _generator(assets, nodes, rate).T)

    @functools.lru_cache(maxsize=2)
    def solver(step: float, rate: float) -> Solver:
        return _solver(step * generator(rate), step * jumps.intensity if jumps else 0.0, arrivals)

    found = np.zeros(len(times))
    for index, step in enumerate(np.diff(times), 1):
        if step:
            rate = assets.rates.rate(times[index] - step / 2)
            mass = 2 * (_RESIDUE * solver(step, rate)(mass.astype(complex))).real
        elif assets.test:
            failing = np.clip(math.asinh(assets.test[1] / scale) / spacing - np.arange(cells + 1) + 0.5, 0, 1)
            lost = mass * failing
            mass -= lost
            mass[0] += lost.sum()
        found[index] = mass[:: len(nodes)].sum()
    return found


def grid_defaults(assets: AssetProcess) -> DefaultProbability:
    """The probability of default by each time, extrapolated from two grids."""
    from scipy.interpolate import CubicSpline

    maturity = assets.test[0] if assets.test else math.inf
    knots = np.append(assets.rates.times[:-1], [maturity, 200.0] if assets.test else [200.0])
    apart = np.abs(_TIMES[:, None] - knots).min(axis=1) > 1e-9
    times = np.union1d(_TIMES[apart], knots)
    split = int(np.searchsorted(times, maturity, side="right"))
    if assets.test:
        times = np.insert(np.union1d(times, [201.0]), split, maturity)
    fine = _solve_forward(assets, times, 120)
    for cells in (240, 480, 960) if assets.jumps else (240, 480, 960, 1920, 3840):
        coarse, fine = fine, _solve_forward(assets, times, cells)
        gap = np.abs(fine - coarse)[times <= 30].max()
        if gap < _AGREEMENT:
            break
    else:
        message = f"the grid cannot follow these assets: default probabilities are uncertain by {gap:.2%}"
        raise Fault("limit", message, "raise the volatility of the assets", "asset_volatility")
    values = fine + (fine - coarse) / 3
    before = CubicSpline(times[:split], values[:split])
    after = CubicSpline(times[split:], values[split:]) if assets.test else before
    return lambda at: np.where(at < maturity - 1e-11, before(at), after(at))


def on_curve(assets: AssetProcess, closed_form: Callable[[Floats, float], Floats]) -> DefaultProbability:
    """The closed form at today's short rate, plus the grid's estimate of what a sloping curve adds.

    `closed_form` takes times and a constant drift. Most of the grid's error cancels in the difference.
    """
    short = assets.rates.rate(0.0)
    drift = short + assets.carry - assets.volatilities[0] ** 2 / 2
    if np.ptp(assets.rates.rates) < 1e-12:
        return lambda times: closed_form(times, drift)
    sloped = grid_defaults(assets)
    flat = grid_defaults(assets._replace(rates=Curve(assets.rates.times, 0 * assets.rates.rates + short)))
    return lambda times: closed_form(times, drift) + sloped(times) - flat(times)
