"""The measures of a distribution of losses in money."""

from __future__ import annotations

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import FLOWS, MONEY, PERCENT
from credit_dsl.models.credit_var.loss_distribution import DiscreteDistribution
from credit_dsl.schema.field_types import Fraction
from credit_dsl.schema.members import measure
from credit_dsl.terms.credit_var.loss_measures import Level, Loss, LossMeasures


@measure(LossMeasures, MONEY, headline=True)
def expected_loss(distribution: DiscreteDistribution) -> float:
    """The mean loss at the horizon."""
    return distribution.mean()


@measure(LossMeasures, MONEY, headline=True)
def unexpected_loss(distribution: DiscreteDistribution) -> float:
    """The standard deviation of the loss."""
    return distribution.deviation()


@measure(LossMeasures, MONEY)
def quantile(distribution: DiscreteDistribution, *, level: Level) -> float:
    """The least loss that is not exceeded with this probability."""
    return distribution.quantile(level)


@measure(LossMeasures, MONEY)
def credit_var(distribution: DiscreteDistribution, *, level: Level) -> float:
    """The quantile of the loss, less the expected loss."""
    return distribution.quantile(level) - distribution.mean()


@measure(LossMeasures, MONEY)
def expected_shortfall(distribution: DiscreteDistribution, *, level: Level) -> float:
    """The mean loss in the worst outcomes, whose probability is one less the level."""
    return distribution.shortfall(level)


@measure(LossMeasures, PERCENT)
def exceedance(distribution: DiscreteDistribution, *, amount: Loss) -> float:
    """The probability of losing more than this amount."""
    return distribution.exceedance(amount)


@measure(LossMeasures, PERCENT)
def tranche_loss(distribution: DiscreteDistribution, *, attach: Fraction, detach: Fraction) -> float:
    """The expected loss between two shares of the portfolio, as a fraction of the width."""
    if detach <= attach:
        message = f"detach ({percent(detach)}) must be above attach ({percent(attach)})"
        raise Fault("out-of-range", message, "write the lower point first, as in tranche_loss(3%, 7%)")
    return distribution.tranche_loss(attach * distribution.size, detach * distribution.size)


@measure(LossMeasures, MONEY)
def std_error(distribution: DiscreteDistribution, *, level: Level | None = None) -> float:
    """The standard error of the expected loss or, with a level, of that quantile. Zero if not simulated."""
    return distribution.error(distribution.levels) if level is None else distribution.quantile_error(level)


@measure(LossMeasures, FLOWS)
def cashflows(distribution: DiscreteDistribution) -> Cashflows:
    """Each loss, its probability, and the probability of losing more."""
    return Cashflows(
        {
            "loss": (MONEY, distribution.levels),
            "probability": (PERCENT, distribution.mass),
            "exceedance": (PERCENT, distribution.beyond()),
        }
    )
