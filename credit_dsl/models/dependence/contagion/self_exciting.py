"""Errais-Giesecke-Goldberg: credit events arrive as a Hawkes process.

Each event falls on one of the names at random, and is a default unless that name has defaulted already.
So defaults never outnumber the names, and without excitation the names are independent.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from credit_dsl.base.errors import Fault
from credit_dsl.models.dependence.base import Losses, Marginals, Model
from credit_dsl.models.dependence.default_counts import CountedLosses, average_probability
from credit_dsl.models.dependence.random_recovery import refuse_random_recovery
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.roots import find_root

if TYPE_CHECKING:
    from scipy.integrate import OdeSolution

Scalar = TypeVar("Scalar", np.float64, np.complex128)

_MOST_NAMES = 2_000
_LONGEST_CLOCK = 2_000.0


@frozen(kw_only=True)
class SelfExcitingModel(Model):
    initial: float
    mean: float
    speed: float
    jump: float
    match_expected_loss: bool

    def _solved(
        self, z: NDArray[Scalar], end: float, times: Floats | None = None
    ) -> tuple[NDArray[Scalar], OdeSolution | None]:
        """Solve the Riccati equations up to `end`.

        The state is log E[z ** events] for each z, followed by its slope in `initial`. The result is the
        state at `times`, and, if no times are given, the state as a function of time.
        """
        from scipy.integrate import solve_ivp

        def slopes(time: float, state: NDArray[Scalar]) -> NDArray[Scalar]:
            b = state[len(z) :]
            change = z * np.exp(self.jump * b) - 1 - self.speed * b
            return np.concatenate([self.speed * self.mean * b + self.initial * change, change])

        start = np.zeros(2 * len(z), z.dtype)
        # A trial step that overflows is rejected by the solver.
        with np.errstate(over="ignore", invalid="ignore"):
            found = solve_ivp(
                slopes,
                (0.0, end),
                start,
                "DOP853",
                t_eval=times,
                dense_output=times is None,
                rtol=1e-11,
                atol=1e-13,
            )
        return found.y, found.sol

    def _log_spared(self, spared: Floats, end: float) -> Callable[[float], Floats]:
        """The log of a name's survival, by time, if one event spares it with this probability."""
        _, solution = self._solved(spared, end)
        assert solution is not None
        return solution

    def _clock(self, names: Marginals) -> Floats:
        """The times at which the process has the portfolio's expected losses."""
        targets = np.log1p(-np.minimum(average_probability(names), 1 - 1e-16))
        spared, end = np.array([1 - 1 / names.counts.sum()]), _LONGEST_CLOCK / 4**5
        while (curve := self._log_spared(spared, end))(end)[0] > targets.min():
            if (end := 4 * end) > _LONGEST_CLOCK:
                message = f"the process does not reach the expected loss in {_LONGEST_CLOCK:,.0f} years"
                raise Fault("no-fit", message, "raise initial and mean: they count events a year", "model")

        def time_of(target: float) -> float:
            return find_root(lambda time: curve(time)[0] - target, 0.0, end, xtol=1e-14)

        return np.array([time_of(target) for target in targets])

    def events(self, clock: Floats, most: int) -> Floats:
        """The probabilities of 0 to `most` - 1 events, by time, from the generating function."""
        times, rows = np.unique(clock, return_inverse=True)
        # Inverting on a circle inside the unit circle damps the tail, which would otherwise wrap around.
        points = 4 * most
        radius = 1e-12 ** (1 / points)
        z = radius * np.exp(-2j * np.pi * np.fft.rfftfreq(points))
        logs = self._solved(z, max(times[-1], 1e-9), times)[0][: len(z)].T
        mass: Floats = np.fft.irfft(np.exp(logs))[rows, :most] / radius ** np.arange(most)
        return np.maximum(mass, 0.0)

    def losses(self, names: Marginals) -> Losses:
        refuse_random_recovery(names)
        size = int(names.counts.sum())
        if size > _MOST_NAMES:
            message = f"the portfolio has {size:,} names, and self_exciting takes at most {_MOST_NAMES:,}"
            raise Fault("limit", message, "use fewer, larger names", "model")
        mass = np.zeros((len(names.times), size + 1))
        if not len(mass):
            return CountedLosses(names, mass)
        clock = self._clock(names) if self.match_expected_loss else names.times
        # After this many events no name is left, to within 1e-10.
        most, enough = 256, size * (math.log(size) + 23)
        while (events := self.events(clock, most)).sum(axis=1).min() < 1 - 1e-10 and most < enough:
            most = min(4 * most, 2 ** math.ceil(math.log2(enough)))
        defaulted, surviving_share = np.eye(1, size + 1)[0], np.linspace(1.0, 0.0, size + 1)
        for probabilities in events.T:
            mass += np.outer(probabilities, defaulted)
            defaulted = defaulted * (1 - surviving_share) + np.append(0.0, (defaulted * surviving_share)[:-1])
        mass += np.outer(np.maximum(1 - mass.sum(axis=1), 0.0), defaulted)
        return CountedLosses(names, mass / mass.sum(axis=1, keepdims=True))
