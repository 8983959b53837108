"""CreditPortfolioView, from its terms."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.errors import Fault, suggest
from credit_dsl.base.units import COUNT, FLOWS, PERCENT
from credit_dsl.models.credit_var.loss_distribution import DiscreteDistribution
from credit_dsl.models.credit_var.portfolio_view import Economy, Migrations, simulate
from credit_dsl.models.default_models.ratings import DEFAULT, RatingChain
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.schema.members import From, measure, step, validator
from credit_dsl.terms.credit_var.horizon_models import CreditPortfolioView, MacroFactor, MacroSegment

Simulated = Annotated[Migrations, From("parent.migrations")]
ParentChain = Annotated[RatingChain, From("parent.matrix.chain")]


@validator(MacroFactor)
def history_covers_the_lags(history: tuple[float, ...], lags: tuple[float, ...]) -> None:
    if len(history) < len(lags):
        message = f"there are {len(lags)} lags, so history needs as many values"
        raise Fault("conflict", message, "add earlier years at its start", "history")


def _correlations(terms: CreditPortfolioView) -> Floats:
    names = [*terms.factors, *terms.segments]
    matrix, seen = np.eye(len(names)), {frozenset([name]): 1.0 for name in names}
    for one, row in (terms.correlations or {}).items():
        for other, value in row.items():
            blame = ("correlations", one, other)
            if unknown := next((each for each in (one, other) if each not in names), None):
                message = f"there is no factor or segment {unknown}"
                raise Fault("unknown-entry", message, suggest(unknown, names), blame)
            if seen.setdefault(frozenset([one, other]), value) != value:
                message = f"{one} already has another correlation with {other}"
                raise Fault("conflict", message, "give each pair of different names once", blame)
            pair = names.index(one), names.index(other)
            matrix[pair] = matrix[pair[::-1]] = value
    if np.linalg.eigvalsh(matrix)[0] < -1e-12:
        message = "these correlations cannot all hold: their matrix is not positive semi-definite"
        raise Fault("conflict", message, "move them towards zero, or give the pairs left out", "correlations")
    return matrix


@validator(CreditPortfolioView)
def economy_fits(terms: CreditPortfolioView) -> None:
    if not terms.segments:
        raise Fault("empty", "the portfolio has no segments", "add a block: macro_segment NAME { ... }")
    if terms.horizon.years % 1:
        raise Fault("tenor", "the economy moves in whole years", "write a horizon such as 1Y", "horizon")
    for name, segment in terms.segments.items():
        for factor in segment.coefficients:
            if factor not in terms.factors:
                hint = suggest(factor, terms.factors, "add a macro_factor of that name")
                raise Fault(
                    "unknown-entry", f"there is no factor {factor}", hint, (name, "coefficients", factor)
                )
    _correlations(terms)


def _economy(terms: CreditPortfolioView) -> Economy:
    factors, segments = list(terms.factors.values()), list(terms.segments.values())
    history, lags = np.zeros((2, len(factors), max(len(each.lags) for each in factors)))
    for row, each in enumerate(factors):
        lags[row, : len(each.lags)] = each.lags
        history[row, : len(each.lags)] = each.history[::-1][: len(each.lags)]
    volatilities = np.array([each.volatility for each in factors] + [each.volatility for each in segments])
    # The symmetric root exists for singular matrices too, and moves smoothly with the correlations.
    roots, axes = np.linalg.eigh(_correlations(terms))
    return Economy(
        history=history,
        lags=lags,
        factor_constants=np.array([each.constant for each in factors]),
        coefficients=np.array([[each.coefficients.get(n, 0.0) for n in terms.factors] for each in segments]),
        segment_constants=np.array([each.constant for each in segments]),
        mixing=volatilities[:, None] * ((axes * np.sqrt(np.maximum(roots, 0.0))) @ axes.T),
    )


@step(CreditPortfolioView)
def migrations(terms: CreditPortfolioView, chain: Annotated[RatingChain, From("matrix.chain")]) -> Migrations:
    at_risk = np.zeros((len(terms.segments), len(chain.matrix)))
    for row, (name, segment) in enumerate(terms.segments.items()):
        for rating, amount in segment.exposures.items():
            at_risk[row, chain.index(rating, (name, "exposures", rating))] = amount * (1 - segment.recovery)
    averages = np.array([each.average_default_rate for each in terms.segments.values()])
    years = round(terms.horizon.years)
    size = sum(sum(each.exposures.values()) for each in terms.segments.values())
    return simulate(
        _economy(terms),
        chain.matrix,
        averages,
        at_risk,
        size=size,
        years=years,
        paths=terms.paths,
        seed=terms.seed,
    )


@step(CreditPortfolioView)
def distribution(migrations: Migrations) -> DiscreteDistribution:
    return migrations.losses


@step(MacroSegment)
def place(name: str, view: Annotated[CreditPortfolioView, From("parent.terms")]) -> int:
    return list(view.segments).index(name)


@measure(MacroSegment, PERCENT)
def transition(place: int, simulated: Simulated, chain: ParentChain, *, from_: str, to: str) -> float:
    """The chance, over all paths, that one rating has become another, or "default", at the horizon."""
    return float(simulated.matrices[place, chain.state(from_), chain.state(to)])


@measure(MacroSegment, PERCENT)
def default_probability(place: int, simulated: Simulated, chain: ParentChain, *, rating: str) -> float:
    """The chance, over all paths, that a rating has defaulted by the horizon."""
    return float(simulated.matrices[place, chain.index(rating), -1])


@measure(MacroSegment, PERCENT)
def std_error(
    place: int, simulated: Simulated, chain: ParentChain, *, from_: str, to: str = DEFAULT
) -> float:
    """The standard error of a default probability, or of a transition."""
    return float(simulated.matrix_errors[place, chain.state(from_), chain.state(to)])


@measure(MacroSegment, FLOWS)
def default_rates(place: int, simulated: Simulated) -> Cashflows:
    """Its mean default rate in each year, with the standard error."""
    return Cashflows(
        {
            "year": (COUNT, range(1, len(simulated.rates) + 1)),
            "default_rate": (PERCENT, simulated.rates[:, place]),
            "std_error": (PERCENT, simulated.rate_errors[:, place]),
        }
    )
