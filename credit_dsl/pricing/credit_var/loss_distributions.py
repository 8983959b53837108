"""A portfolio's default losses at one horizon."""

from __future__ import annotations

from datetime import date
from typing import Annotated

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import PERCENT, Tenor
from credit_dsl.dates.arithmetic import curve_time
from credit_dsl.models.credit_var.contributions import (
    Contributions,
    SampledContributions,
    SectorContributions,
    plain_losses,
)
from credit_dsl.models.credit_var.creditrisk_plus import InterpolatedDistribution
from credit_dsl.models.credit_var.horizon_losses import in_money
from credit_dsl.models.credit_var.importance_sampling import tail_losses
from credit_dsl.models.credit_var.loss_distribution import DiscreteDistribution, tabulated
from credit_dsl.models.credit_var.sectors import SectorModel
from credit_dsl.models.dependence.base import Marginals, Model
from credit_dsl.models.dependence.copulas.factor_copula import OneFactorGaussian
from credit_dsl.models.dependence.copulas.multi_factor import ManyFactorGaussian
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.credit_var import loss_measures
from credit_dsl.pricing.dependence.constituents import (
    DependenceModel,
    PortfolioConstituents,
    checks_model_keys,
    needs_model,
)
from credit_dsl.schema.field_types import Fraction
from credit_dsl.schema.members import From, measure, step, validator
from credit_dsl.terms.credit_var.loss_distributions import ImportanceSampling, LossDistribution, Sampling
from credit_dsl.terms.dependence.base import Dependence, ModelUse
from credit_dsl.terms.dependence.copulas import Gaussian


@frozen(eq=False)
class HorizonExposure:
    """The names at the horizon. Where they have no notionals, amounts are shares of the portfolio."""

    names: Marginals
    notional: float | None

    @property
    def size(self) -> float:
        return self.notional or 1.0

    @property
    def amounts(self) -> Floats:
        """What one name of each group loses on default."""
        return self.size * self.names.weights * (1 - self.names.recoveries)

    def need_money(self) -> None:
        if self.notional is None:
            message = "the portfolio has no notionals, so its losses have no size in money"
            raise Fault("undefined", message, "give it a notional, or read tranche_loss", "portfolio")

    def need_fixed_recoveries(self, purpose: str) -> None:
        if self.names.deviations.any():
            name = self.names.labels[int(self.names.deviations.argmax())].name
            message = f"{name} has a random recovery, which cannot be used for {purpose}"
            raise Fault("recovery-convention", message, "give it a fixed recovery", "portfolio")


@frozen(eq=False)
class LossAnalysis:
    distribution: DiscreteDistribution
    # Set if the method that gave the distribution can also allocate it.
    contributions: Contributions | None = None


@validator(LossDistribution)
def horizon_is_ahead(horizon: Tenor | date, valuation_date: date | None) -> None:
    if curve_time(valuation_date, horizon, "horizon") <= 0:
        message = f"the horizon, {horizon}, is not after the valuation date"
        raise Fault("in-the-past", message, "write a later one, such as 1Y", "horizon")


@validator(LossDistribution)
def method_fits(method: Sampling | None, model: Dependence) -> None:
    if isinstance(method, ImportanceSampling) and type(model) is not Gaussian:
        message = "importance_sampling is for the gaussian model alone"
        raise Fault("conflict", message, "remove the method, or use gaussian", "method")
    if method and (reason := model.cannot_serve(ModelUse.NAMES)):
        raise Fault("conflict", f"this model cannot be simulated: {reason}", "remove the method", "method")


@step(LossDistribution)
def exposure(
    names: PortfolioConstituents,
    notional: Annotated[float | None, From("portfolio.size")],
    horizon: Tenor | date,
    valuation_date: date | None,
) -> HorizonExposure:
    return HorizonExposure(names.at(np.array([curve_time(valuation_date, horizon)])), notional)


def _loadings(model: Model, names: Marginals) -> Floats:
    if isinstance(model, ManyFactorGaussian):
        return model.loadings(names)
    assert isinstance(model, OneFactorGaussian), "method_fits refuses any other"
    return np.full((len(names.counts), 1), model.correlation**0.5)


def simulated(exposure: HorizonExposure, model: Model, method: Sampling) -> SampledContributions:
    names, amounts = exposure.names, exposure.amounts
    exposure.need_fixed_recoveries("this method")
    if isinstance(method, ImportanceSampling) and amounts.any():
        loadings = _loadings(model, names)
        draw = tail_losses(names.probabilities[0], loadings, names.counts, amounts, method.level)
    else:
        draw = plain_losses(model.sampler(names), amounts)
    count = int(names.counts.sum())
    return SampledContributions(
        draw=draw, paths=method.paths, seed=method.seed, names=count, size=exposure.size
    )


def _by_sectors(exposure: HorizonExposure, model: SectorModel) -> LossAnalysis:
    if model.unit or model.as_spreadsheet:
        exposure.need_money()
    bands = model.bands(exposure.names, exposure.size)
    mass = bands.mass()
    found = tabulated(bands.unit * np.arange(len(mass), dtype=np.float64), mass, exposure.size)
    if model.as_spreadsheet:
        found = InterpolatedDistribution(
            levels=found.levels, mass=found.mass, size=found.size, unit=bands.unit
        )
    return LossAnalysis(found, SectorContributions(bands, found, model.as_spreadsheet))


@step(LossDistribution)
def analysis(exposure: HorizonExposure, model: DependenceModel, method: Sampling | None) -> LossAnalysis:
    if isinstance(model, SectorModel):
        return _by_sectors(exposure, model)
    if method:
        paths = simulated(exposure, model, method)
        return LossAnalysis(paths.distribution, paths)
    return LossAnalysis(in_money(model.losses(exposure.names), exposure.size))


@step(LossDistribution)
def distribution(exposure: HorizonExposure, analysis: LossAnalysis) -> DiscreteDistribution:
    exposure.need_money()
    return analysis.distribution


@measure(LossDistribution, PERCENT)
def tranche_loss(analysis: LossAnalysis, *, attach: Fraction, detach: Fraction) -> float:
    """The expected loss between two shares of the portfolio, as a fraction of the width."""
    return loss_measures.tranche_loss(analysis.distribution, attach=attach, detach=detach)


needs_model(LossDistribution, ModelUse.LOSS_DISTRIBUTION)
checks_model_keys(LossDistribution)
