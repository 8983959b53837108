"""The measures of a distribution of losses in money."""

from __future__ import annotations

from credit_dsl.cashflows import Cashflows
from credit_dsl.display import percent
from credit_dsl.errors import Fault
from credit_dsl.models.outcomes import Outcomes
from credit_dsl.schema.members import measure
from credit_dsl.schema.shapes import Fraction
from credit_dsl.terms.loss_measures import Level, Loss, LossMeasures
from credit_dsl.units import FLOWS, MONEY, PERCENT


@measure(LossMeasures, MONEY, headline=True)
def expected_loss(outcomes: Outcomes) -> float:
    """The mean loss at the horizon."""
    return outcomes.mean()


@measure(LossMeasures, MONEY, headline=True)
def unexpected_loss(outcomes: Outcomes) -> float:
    """The standard deviation of the loss."""
    return outcomes.deviation()


@measure(LossMeasures, MONEY)
def quantile(outcomes: Outcomes, *, level: Level) -> float:
    """The least loss that is not exceeded with this probability."""
    return outcomes.quantile(level)


@measure(LossMeasures, MONEY)
def credit_var(outcomes: Outcomes, *, level: Level) -> float:
    """The quantile of the loss, less the expected loss."""
    return outcomes.quantile(level) - outcomes.mean()


@measure(LossMeasures, MONEY)
def expected_shortfall(outcomes: Outcomes, *, level: Level) -> float:
    """The mean loss in the worst outcomes, whose probability is one less the level."""
    return outcomes.shortfall(level)


@measure(LossMeasures, PERCENT)
def exceedance(outcomes: Outcomes, *, amount: Loss) -> float:
    """The probability of losing more than this amount."""
    return outcomes.exceedance(amount)


@measure(LossMeasures, PERCENT)
def tranche_loss(outcomes: Outcomes, *, attach: Fraction, detach: Fraction) -> float:
    """The expected loss between two shares of the portfolio, as a fraction of the width."""
    if detach <= attach:
        message = f"detach ({percent(detach)}) must be above attach ({percent(attach)})"
        raise Fault("out-of-range", message, "write the lower point first, as in tranche_loss(3%, 7%)")
    return outcomes.slice(attach * outcomes.size, detach * outcomes.size)


@measure(LossMeasures, MONEY)
def std_error(outcomes: Outcomes, *, level: Level | None = None) -> float:
    """The standard error of the expected loss or, with a level, of that quantile. Zero if not simulated."""
    return outcomes.error(outcomes.levels) if level is None else outcomes.quantile_error(level)


@measure(LossMeasures, FLOWS)
def cashflows(outcomes: Outcomes) -> Cashflows:
    """Each loss, its probability, and the probability of losing more."""
    return Cashflows(
        {
            "loss": (MONEY, outcomes.levels),
            "probability": (PERCENT, outcomes.mass),
            "exceedance": (PERCENT, outcomes.beyond()),
        }
    )
