"""The Gaussian copula with loadings by name, on one factor or several, or with a full matrix."""

from __future__ import annotations

import functools
import math

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.models.dependence.base import ConditionalDraw, Draw, Losses, Marginals
from credit_dsl.models.dependence.copulas.factor_copula import FEWEST_NAMES, FactorCopula, latent_sampler
from credit_dsl.models.dependence.copulas.gaussian import given_shift, normal_nodes
from credit_dsl.models.dependence.loss_lattice import Lattice
from credit_dsl.models.dependence.losses import LatticeLosses, all_default
from credit_dsl.models.dependence.random_recovery import refuse_random_recovery
from credit_dsl.models.dependence.simulated_losses import simulated_losses
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.models.numerics.factor_quadrature import MOST_CELLS, panel_states

_MOST_STATES, _MOST_WORK = 400_000, 2e7
_NEGLIGIBLE = 1e-14


def _idiosyncratic(loadings: Floats) -> Floats:
    """Each group's loading on its idiosyncratic variable."""
    found: Floats = np.sqrt(np.maximum(1 - (loadings**2).sum(axis=1), 0.0))
    return found


def _principal(loadings: Floats) -> Floats:
    """Loadings with the same correlations, on as few factors as there can be, and at least one."""
    vectors, sizes, _ = np.linalg.svd(loadings, full_matrices=False)
    found: Floats = (vectors * sizes)[:, : max(int((sizes > 1e-6).sum()), 1)]
    return found


def _step(loading: Floats, idiosyncratic: Floats, size: int) -> float:
    """The trapezoid rule's step along one factor. It is nearly zero if the factors alone decide a default."""
    sharpness = (np.abs(loading) / np.maximum(idiosyncratic, 1e-9)).max(initial=1e-9)
    return float(min(min(1.3 / math.sqrt(size), 0.5) / sharpness, 0.6))


def _grid_steps(loadings: Floats, size: int) -> list[float] | None:
    """The steps of a trapezoid rule over two or three factors, if it is small enough."""
    if loadings.shape[1] > 3:
        return None
    steps = [_step(column, _idiosyncratic(loadings), size) for column in loadings.T]
    states = math.prod(14 / step for step in steps)
    return steps if states <= min(_MOST_STATES, _MOST_WORK / len(loadings)) else None


@frozen(eq=False, slots=False)
class SectorLosses(LatticeLosses):
    """Losses with one global factor, and at most one sector factor for each name.

    Given the global factor, the sectors are independent, so their distributions are convolved.
    """

    common: Floats
    sectors: Integers
    within: Floats
    idiosyncratic: Floats

    def _mixed(self, probabilities: Floats, lattice: Lattice, amounts: Floats) -> tuple[Floats, float]:
        from scipy.fft import irfft, next_fast_len, rfft
        from scipy.special import ndtri

        from credit_dsl.models.dependence.loss_kernel import mix

        size, thresholds = len(lattice.levels), ndtri(probabilities)
        padded, parts = next_fast_len(size, real=True), []
        for sector in np.unique(self.sectors):
            members = np.flatnonzero(self.sectors == sector)
            step = _step(self.within[members], self.idiosyncratic[members], int(self.counts[members].sum()))
            parts.append((members, *normal_nodes(step)))
        spectrum, wiped_out = np.zeros(padded // 2 + 1, complex), 0.0
        factors, factor_weights = normal_nodes(_step(self.common, self.idiosyncratic, int(self.counts.sum())))
        for factor, factor_weight in zip(factors, factor_weights, strict=True):
            product, every = factor_weight, factor_weight
            for members, nodes, weights in parts:
                shifts = self.common[members] * factor + np.outer(nodes, self.within[members])
                conditional = given_shift(thresholds[members], shifts, self.idiosyncratic[members])
                counts, steps, excess = self.counts[members], lattice.steps[members], lattice.excess[members]
                mass = mix(conditional, weights, counts, steps, excess, size)
                product = product * rfft(mass, padded)
                if lattice.excess.any():
                    every *= weights @ all_default(conditional, counts * (amounts[members] > 0))
            spectrum += product
            wiped_out += every
        # The transform leaves noise of about 1e-17, of either sign.
        return np.maximum(irfft(spectrum, padded)[:size], 0.0), float(wiped_out)


def _by_sector(names: Marginals, loadings: Floats) -> SectorLosses | None:
    first, idiosyncratic = int((loadings != 0).sum(axis=0).argmax()), _idiosyncratic(loadings)
    common, others = loadings[:, first], np.delete(loadings, first, axis=1)
    if (others != 0).sum(axis=1).max() > 1:
        return None
    within, size = others.sum(axis=1), int(names.counts.sum())
    states = 14 / _step(common, idiosyncratic, size) * 14 / _step(within, idiosyncratic, size)
    if states > min(_MOST_STATES, _MOST_WORK / len(loadings)):
        return None
    amounts = names.loss_amounts, names.recovery_amounts
    sectors = np.abs(others).argmax(axis=1)
    return SectorLosses(names.probabilities, names.counts, *amounts, common, sectors, within, idiosyncratic)


@frozen
class ManyFactorGaussian(FactorCopula):
    keys: tuple[str, ...]
    rows: tuple[tuple[float, ...], ...]
    paths: int
    seed: int

    def _places(self, names: Marginals, field: str) -> Integers:
        """Each group's row of the table."""
        rows = {key: place for place, key in enumerate(self.keys)}
        return np.array([label.entry(rows, f"the model's {field}") for label in names.labels], dtype=np.int64)

    def loadings(self, names: Marginals) -> Floats:
        """A row for each group, and a column for each factor."""
        return np.array(self.rows, dtype=float)[self._places(names, "table of loadings")]

    def states(self, names: Marginals, probabilities: Floats, size: int) -> tuple[Floats, Floats]:
        from scipy.special import ndtri

        loadings, thresholds = _principal(self.loadings(names)), ndtri(probabilities)

        def given(factors: Floats) -> Floats:
            return given_shift(thresholds, (factors @ loadings.T)[:, None], _idiosyncratic(loadings))

        if loadings.shape[1] == 1:
            return panel_states(lambda scores: given(scores[:, None]), size)
        steps = _grid_steps(loadings, size)
        assert steps
        axes, factor_weights = zip(*map(normal_nodes, steps), strict=True)
        weights = functools.reduce(np.multiply.outer, factor_weights).ravel()
        kept = weights > _NEGLIGIBLE
        factors = np.column_stack([each.ravel()[kept] for each in np.meshgrid(*axes, indexing="ij")])
        return given(factors), weights[kept] / weights[kept].sum()

    def given_factors(self, names: Marginals) -> tuple[Floats, Floats] | None:
        loadings = _principal(self.loadings(names))
        if loadings.shape[1] > 1:
            steps = _grid_steps(loadings, max(int(names.counts.sum()), FEWEST_NAMES))
            if not steps or math.prod(14 / step for step in steps) * names.probabilities.size > MOST_CELLS:
                return None
        return super().given_factors(names)

    def losses(self, names: Marginals) -> Losses:
        loadings = self.loadings(names)
        principal = _principal(loadings)
        if principal.shape[1] == 1:
            return super().losses(names)
        if not names.deviations.any() and (nested := _by_sector(names, loadings)):
            return nested
        if _grid_steps(principal, int(names.counts.sum())):
            return super().losses(names)
        return simulated_losses(self, names, self.paths, self.seed)

    def at_factor(self, names: Marginals, factor: float) -> Floats:
        """Default probabilities by time and group, given the one factor."""
        from scipy.special import ndtri

        loadings = self.loadings(names)
        if isinstance(self, MatrixGaussian) or loadings.shape[1] > 1:
            message = "this needs a model with one factor"
            raise Fault("wrong-kind", message, "give gaussian one loading for each name", "model")
        refuse_random_recovery(names)
        return given_shift(ndtri(names.probabilities), loadings[:, 0] * factor, _idiosyncratic(loadings))

    def conditional_sampler(self, names: Marginals, others: Marginals) -> ConditionalDraw | None:
        from scipy.special import ndtri

        known = dict(zip(names.labels, self.loadings(names), strict=True))
        # A matrix's factors depend on which of its rows are used, so it has none for any other row.
        if not known.keys() >= set(others.labels):
            if isinstance(self, MatrixGaussian):
                return None
            known = dict(zip(others.labels, self.loadings(others), strict=True))
        loadings, thresholds = np.array([known[each] for each in others.labels]), ndtri(others.probabilities)

        def draw(generator: np.random.Generator, paths: int) -> Floats:
            common = generator.standard_normal((paths, loadings.shape[1])) @ loadings.T
            return given_shift(thresholds, common[:, None], _idiosyncratic(loadings))

        return draw

    def sampler(self, names: Marginals) -> Draw:
        from scipy.special import ndtri

        loadings = self.loadings(names)
        name_groups = names.name_groups
        idiosyncratic = _idiosyncratic(loadings)[name_groups]

        def latent(generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
            common = generator.standard_normal((shape[0], loadings.shape[1])) @ loadings.T
            return common[:, name_groups] + idiosyncratic * generator.standard_normal(shape)

        return latent_sampler(names, ndtri(names.probabilities), latent)


@frozen
class MatrixGaussian(ManyFactorGaussian):
    """The diagonal is the correlation between two names that share a row."""

    def loadings(self, names: Marginals) -> Floats:
        used, place = np.unique(self._places(names, "matrix"), return_inverse=True)
        matrix, members = (
            np.array(self.rows, dtype=float)[np.ix_(used, used)],
            np.bincount(place, names.counts),
        )
        if (shared := (members > 1) & (matrix.diagonal() == 1)).any():
            key, count = self.keys[used[shared.argmax()]], members[shared.argmax()]
            message = f"{count:,.0f} names share the matrix's row {key}, and its 100% would make them one"
            hint = "on the diagonal, write the correlation between two of them"
            raise Fault("conflict", message, hint, "model")
        values, vectors = np.linalg.eigh(matrix)
        # Where no row is shared, the diagonal is free. Taking the least eigenvalue into the idiosyncratic
        # part then saves a factor.
        values = values - values[0] * (members == 1).all()
        # The symmetric root moves smoothly with the matrix, so a what-if keeps its random numbers.
        found: Floats = ((vectors * np.sqrt(np.where(values > 1e-13, values, 0.0))) @ vectors.T)[place]
        return found
