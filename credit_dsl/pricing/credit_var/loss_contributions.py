"""Each name's contribution to a loss distribution's measures. The contributions add up to the whole."""

from __future__ import annotations

import functools
from typing import Annotated

import numpy as np
from attrs import frozen

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import COUNT, FLOWS, MONEY, TEXT
from credit_dsl.models.credit_var.contributions import Contributions, IndependentContributions
from credit_dsl.models.credit_var.horizon_losses import LargePoolContributions
from credit_dsl.models.credit_var.loss_distribution import DiscreteDistribution
from credit_dsl.models.dependence.base import Model
from credit_dsl.models.dependence.copulas.large_pool import LargePoolLimit
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.credit_var.loss_distributions import HorizonExposure, LossAnalysis, simulated
from credit_dsl.pricing.dependence.constituents import DependenceModel
from credit_dsl.schema.members import From, measure, step
from credit_dsl.terms.credit_var.loss_distributions import LossDistribution, MonteCarlo
from credit_dsl.terms.credit_var.loss_measures import Level
from credit_dsl.terms.dependence.base import Dependence, ModelUse
from credit_dsl.terms.market.issuers import IssuerPath


def _scaled(by_group: Floats, whole: float) -> Floats:
    """Scale contributions to add up to the whole, which absorbs lattice rounding or sampling error."""
    if by_group.sum() > 0:
        return by_group * (whole / float(by_group.sum()))
    return np.zeros(len(by_group))


@frozen(eq=False, slots=False)
class Allocation:
    """Each result has an item for each group, and is worked out once however many names are read."""

    distribution: DiscreteDistribution
    contributions: Contributions
    issuers: tuple[str, ...]

    @functools.cached_property
    def expected(self) -> Floats:
        return _scaled(self.contributions.means(), self.distribution.mean())

    @functools.cached_property
    def unexpected(self) -> Floats:
        return _scaled(self.contributions.covariances(), self.distribution.deviation())

    @functools.cached_property
    def _shortfalls(self) -> dict[float, Floats]:
        return {}

    def shortfall(self, level: float) -> Floats:
        if level not in self._shortfalls:
            whole = self.distribution.shortfall(level)
            self._shortfalls[level] = _scaled(self.contributions.shortfalls(level), whole)
        return self._shortfalls[level]

    def quantile(self, level: float) -> Floats:
        credit_var = self.distribution.quantile(level) - self.distribution.mean()
        return self.expected + _scaled(self.unexpected, credit_var)

    def of(self, issuer: str, by_group: Floats) -> float:
        if issuer not in self.issuers:
            raise Fault("unknown-entry", f"{issuer} is not in the portfolio", "name one of its issuers")
        return float(by_group[np.array(self.issuers) == issuer].sum())


def _contributions(exposure: HorizonExposure, model: Model) -> Contributions:
    names = exposure.names
    exposure.need_fixed_recoveries("contributions")
    if isinstance(model, LargePoolLimit):
        return LargePoolContributions(model, names, exposure.amounts * names.counts)
    if states := model.given_factors(names):
        return IndependentContributions(states[0][:, 0], states[1], names.counts, exposure.amounts)
    return simulated(exposure, model, MonteCarlo())


@step(LossDistribution)
def allocation(
    distribution: DiscreteDistribution,
    analysis: LossAnalysis,
    exposure: HorizonExposure,
    model: DependenceModel,
    terms: Annotated[Dependence, From("model")],
    issuers: Annotated[tuple[str, ...] | None, From("portfolio.issuer_paths")],
) -> Allocation:
    reason = terms.cannot_serve(ModelUse.NAMES)
    if reason and not analysis.contributions and not isinstance(model, LargePoolLimit):
        message = f"this model has no contributions by name: {reason}"
        raise Fault("undefined", message, "choose another model, such as gaussian(30%)", "model")
    return Allocation(distribution, analysis.contributions or _contributions(exposure, model), issuers or ())


@measure(LossDistribution, MONEY)
def expected_loss_contribution(allocation: Allocation, *, issuer: IssuerPath) -> float:
    """The issuer's own expected loss."""
    return allocation.of(issuer, allocation.expected)


@measure(LossDistribution, MONEY)
def unexpected_loss_contribution(allocation: Allocation, *, issuer: IssuerPath) -> float:
    """The covariance of the issuer's loss with the portfolio's, over the unexpected loss."""
    return allocation.of(issuer, allocation.unexpected)


@measure(LossDistribution, MONEY)
def expected_shortfall_contribution(allocation: Allocation, *, level: Level, issuer: IssuerPath) -> float:
    """The issuer's mean loss in the portfolio's worst outcomes."""
    return allocation.of(issuer, allocation.shortfall(level))


@measure(LossDistribution, MONEY)
def quantile_contribution(allocation: Allocation, *, level: Level, issuer: IssuerPath) -> float:
    """The issuer's expected loss, and the share of credit VaR that it has of unexpected loss."""
    return allocation.of(issuer, allocation.quantile(level))


@measure(LossDistribution, FLOWS)
def contributions(allocation: Allocation, exposure: HorizonExposure, *, level: Level) -> Cashflows:
    """A row for each name, or group of names that are alike. The columns add up to the measures."""
    names = exposure.names
    return Cashflows(
        {
            "name": (TEXT, [label.name for label in names.labels]),
            "count": (COUNT, names.counts),
            "notional": (MONEY, exposure.size * names.weights * names.counts),
            "expected_loss": (MONEY, allocation.expected),
            "unexpected_loss": (MONEY, allocation.unexpected),
            "quantile": (MONEY, allocation.quantile(level)),
            "expected_shortfall": (MONEY, allocation.shortfall(level)),
        }
    )
