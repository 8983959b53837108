"""Shock, contagion, intensity and whole-pool models, from their terms."""

from __future__ import annotations

import numpy as np

from credit_dsl.base.units import NUMBER
from credit_dsl.models.default_models.affine import AffineProcess
from credit_dsl.models.dependence.base import Model
from credit_dsl.models.dependence.contagion.binomial_expansion import BinomialExpansionModel, moodys_score
from credit_dsl.models.dependence.contagion.common_shocks import CommonShocksModel
from credit_dsl.models.dependence.contagion.correlated_intensities import CorrelatedIntensitiesModel
from credit_dsl.models.dependence.contagion.infection import InfectionModel
from credit_dsl.models.dependence.contagion.jarrow_yu import ContagionModel
from credit_dsl.models.dependence.contagion.self_exciting import SelfExcitingModel
from credit_dsl.pricing.dependence.constituents import Constituents
from credit_dsl.schema.members import measure, step
from credit_dsl.terms.dependence.contagion import (
    BinomialExpansion,
    CommonShocks,
    Contagion,
    CorrelatedIntensities,
    Infectious,
    SelfExciting,
)
from credit_dsl.terms.market.portfolios import Portfolio


@measure(Portfolio, NUMBER)
def diversity_score(constituents: Constituents) -> float:
    """Moody's diversity score, from the names' sectors and sizes, before it is rounded down."""
    names = constituents.at(np.zeros(1))
    return moodys_score(names.labels, names.counts, names.weights)


@step(BinomialExpansion, name="dependence")
def expansion(terms: BinomialExpansion) -> Model:
    return BinomialExpansionModel(terms.diversity, terms.default_correlation)


@step(CommonShocks, name="dependence")
def shocks(terms: CommonShocks) -> Model:
    listed = terms.shocks if isinstance(terms.shocks, tuple) else (terms.shocks,)
    rates, probabilities = tuple(each.rate for each in listed), tuple(each.probability for each in listed)
    return CommonShocksModel(rates, probabilities, terms.paths, terms.seed)


@step(Infectious, name="dependence")
def infection(terms: Infectious) -> Model:
    return InfectionModel(terms.probability, terms.paths, terms.seed)


@step(Contagion, name="dependence")
def contagion(terms: Contagion) -> Model:
    return ContagionModel(terms.jump, terms.primary, terms.paths, terms.seed)


@step(CorrelatedIntensities, name="dependence")
def intensities(terms: CorrelatedIntensities) -> Model:
    factor = AffineProcess(
        initial=terms.initial,
        mean=terms.mean,
        speed=terms.speed,
        volatility=terms.volatility,
        jump_rate=terms.jump_rate,
        jump_mean=terms.jump_mean,
    )
    return CorrelatedIntensitiesModel(factor, terms.loading)


@step(SelfExciting, name="dependence")
def excitation(terms: SelfExciting) -> Model:
    return SelfExcitingModel(
        initial=terms.initial,
        mean=terms.mean,
        speed=terms.speed,
        jump=terms.jump,
        match_expected_loss=terms.match_expected_loss,
    )
