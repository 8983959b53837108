"""CreditMetrics: revaluing exposures at the horizon, and the measures of their value."""

from __future__ import annotations

import math
from collections.abc import Collection
from datetime import date
from typing import Annotated

import numpy as np
from attrs import evolve

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import MONEY, PERCENT, Tenor
from credit_dsl.dates.arithmetic import add_months, add_tenor, curve_time
from credit_dsl.models.credit_var import creditmetrics
from credit_dsl.models.credit_var.creditmetrics import HorizonClaim, Obligor
from credit_dsl.models.credit_var.loss_distribution import DiscreteDistribution, sampled, tabulated
from credit_dsl.models.default_models.ratings import RatingChain
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.credit_var.horizon_models import loadings_of
from credit_dsl.schema.members import From, measure, step, validator
from credit_dsl.terms.conventions import Compounding, Frequency
from credit_dsl.terms.credit_var.horizon_models import CreditMetrics, RatedExposure
from credit_dsl.terms.credit_var.loss_measures import Level

RatedObligors = tuple[Obligor, ...]
MatrixChain = Annotated[RatingChain, From("matrix.chain")]
ParentChain = Annotated[RatingChain, From("parent.matrix.chain")]
ParentObligors = Annotated[RatedObligors, From("parent.obligors")]


@validator(RatedExposure)
def recovery_can_vary_so_much(recovery: float, recovery_deviation: float) -> None:
    most = math.sqrt(recovery * (1 - recovery))
    if recovery_deviation and recovery_deviation >= most * (1 - 1e-12):
        message = f"a recovery with a mean of {percent(recovery)} cannot vary so much"
        hint = f"write less than {percent(most)}" if most else "remove it"
        raise Fault("out-of-range", message, hint, "recovery_deviation")


@validator(CreditMetrics)
def exposures_fit(terms: CreditMetrics) -> None:
    loadings, firsts = loadings_of(terms.exposures, terms.correlation, "rated_exposure"), dict[str, str]()
    for name, each in terms.exposures.items():
        first = firsts.setdefault(each.obligor or name, name)
        other = terms.exposures[first]
        if (each.rating, each.count, loadings[name]) != (other.rating, other.count, loadings[first]):
            message = f"{first} and {name} have one obligor, but differ in rating, count or loading"
            raise Fault("conflict", message, "make them agree", (name, "obligor"))


def _payment_times(name: str, exposure: RatedExposure, horizon: Tenor, today: date | None) -> Floats:
    """The payment times in years after the horizon, from maturity back to today."""
    months, maturity = Frequency(exposure.frequency).months, exposure.maturity
    if today is None:
        assert isinstance(maturity, Tenor)
        ahead = maturity.years - np.arange(math.ceil(maturity.years * 12 / months - 1e-9)) * months / 12
        return np.asarray(ahead - horizon.years)
    end = add_tenor(today, maturity, (name, "maturity")) if isinstance(maturity, Tenor) else maturity
    if end <= today:
        raise Fault("in-the-past", f"{name} matured on {end}", "remove it", (name, "maturity"))
    days = (add_months(end, -back) for back in range(0, 12 * (end.year - today.year + 1), months))
    start = add_tenor(today, horizon, "horizon")
    return np.array([curve_time(start, day) for day in days if day > today])


def _discounts(rates: dict[Tenor, float], compounding: Compounding, times: Floats) -> Floats:
    tenors = sorted(rates, key=lambda tenor: tenor.years)
    zero = np.interp(times, [tenor.years for tenor in tenors], [rates[tenor] for tenor in tenors])
    if compounding != Compounding.CONTINUOUS:
        per_year = Frequency(compounding.value).per_year
        zero = per_year * np.log1p(zero / per_year)
    # What is paid by the horizon is held as cash.
    return np.asarray(np.exp(-zero * np.maximum(times, 0.0)))


def _claim(name: str, terms: CreditMetrics, ratings: tuple[str, ...], today: date | None) -> HorizonClaim:
    exposure = terms.exposures[name]
    times = _payment_times(name, exposure, terms.horizon, today)
    flows = np.full(len(times), exposure.coupon / Frequency(exposure.frequency).per_year)
    flows[:1] += 1
    prices = [flows @ _discounts(terms.forward_rates[each], terms.compounding, times) for each in ratings]
    face = exposure.face / exposure.count
    return HorizonClaim(
        name=name,
        values=face * np.array([*prices, exposure.recovery]),
        face=face,
        recovery=exposure.recovery,
        recovery_deviation=exposure.recovery_deviation,
    )


@step(CreditMetrics)
def obligors(terms: CreditMetrics, chain: MatrixChain, valuation_date: date | None) -> RatedObligors:
    for rating in terms.forward_rates:
        chain.index(rating, ("forward_rates", rating))
    for rating in chain.ratings:
        if rating not in terms.forward_rates:
            message, hint = f"there are no forward rates for {rating}", "give a curve for each rating"
            raise Fault("missing-field", message, hint, "forward_rates")
    matrix, found = chain.over(terms.horizon.years), dict[str, Obligor]()
    loadings = loadings_of(terms.exposures, terms.correlation, "rated_exposure")
    for name, each in terms.exposures.items():
        key, probabilities = each.obligor or name, matrix[chain.index(each.rating, (name, "rating"))]
        claims = (
            *(found[key].claims if key in found else ()),
            _claim(name, terms, chain.ratings, valuation_date),
        )
        found[key] = Obligor(
            probabilities=probabilities, loading=loadings[name], count=each.count, claims=claims
        )
    return tuple(found.values())


@measure(CreditMetrics, MONEY)
def unchanged_value(terms: CreditMetrics, obligors: RatedObligors, chain: MatrixChain) -> float:
    """The value at the horizon if no rating changes. Losses are counted from it."""
    claims = ((each.count, claim) for each in obligors for claim in each.claims)
    return math.fsum(n * claim.values[chain.index(terms.exposures[claim.name].rating)] for n, claim in claims)


@step(CreditMetrics)
def distribution(
    terms: CreditMetrics, obligors: RatedObligors, unchanged_value: float, given: Collection[str]
) -> DiscreteDistribution:
    size = sum(each.face for each in terms.exposures.values())
    if sum(each.count for each in terms.exposures.values()) > 2 or "paths" in given or "seed" in given:
        blocks = creditmetrics.simulated_values(obligors, terms.paths, terms.seed)
        return sampled((unchanged_value - each for each in blocks), size)
    values, probabilities = creditmetrics.exact_values(obligors)
    return tabulated(unchanged_value - values, probabilities, size)


@measure(CreditMetrics, MONEY, headline=True)
def mean_value(obligors: RatedObligors) -> float:
    """The mean value at the horizon. It is never simulated."""
    return math.fsum(each.count * each.probabilities @ each.values() for each in obligors)


@measure(CreditMetrics, MONEY, headline=True)
def standard_deviation(obligors: RatedObligors) -> float:
    """Of the value at the horizon. It is never simulated."""
    return creditmetrics.deviation(obligors)


@measure(CreditMetrics, MONEY)
def value_quantile(distribution: DiscreteDistribution, unchanged_value: float, *, level: Level) -> float:
    """The value at the horizon that marks off this share of worse outcomes, such as 1%."""
    return unchanged_value - distribution.quantile(1 - level)


def _owner(obligors: RatedObligors, name: str) -> tuple[Obligor, HorizonClaim]:
    return next((each, claim) for each in obligors for claim in each.claims if claim.name == name)


@measure(CreditMetrics, PERCENT)
def joint_transition(obligors: RatedObligors, chain: MatrixChain, *, first: str, second: str) -> float:
    """In a portfolio of two obligors, the chance that they end in these ratings, or in "default"."""
    if sum(each.count for each in obligors) != 2:
        raise Fault(
            "undefined", "joint_transition needs exactly two obligors", "put the pair in its own block"
        )
    return float(
        creditmetrics.joint_probabilities(obligors[0], obligors[-1])[chain.state(first), chain.state(second)]
    )


@measure(RatedExposure, MONEY)
def value_if(name: str, obligors: ParentObligors, chain: ParentChain, *, rating: str) -> float:
    """Its value at the horizon with this rating, or in "default", with the coupons paid until then."""
    owner, claim = _owner(obligors, name)
    return float(owner.count * claim.values[chain.state(rating)])


@measure(RatedExposure, MONEY, name="mean_value")
def own_mean(name: str, obligors: ParentObligors) -> float:
    """Its mean value at the horizon."""
    owner, claim = _owner(obligors, name)
    return float(owner.count * owner.probabilities @ claim.values)


@measure(RatedExposure, MONEY, name="standard_deviation")
def own_deviation(name: str, obligors: ParentObligors) -> float:
    """Of its value at the horizon, standing alone."""
    owner, claim = _owner(obligors, name)
    return creditmetrics.deviation([evolve(owner, claims=(claim,))])


@measure(RatedExposure, MONEY)
def marginal_risk(
    name: str, obligors: ParentObligors, whole: Annotated[float, From("parent.standard_deviation")]
) -> float:
    """The portfolio's standard deviation, less what it would be without this exposure."""
    rest = [evolve(each, claims=tuple(c for c in each.claims if c.name != name)) for each in obligors]
    return whole - creditmetrics.deviation(rest)
