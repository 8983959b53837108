"""An issuer's survival curve, and what can be read from it."""

from __future__ import annotations

import math
from datetime import date
from itertools import pairwise
from typing import Annotated

import numpy as np

from credit_dsl.dates.arithmetic import time_ahead
from credit_dsl.dates.calendars import Calendar
from credit_dsl.dates.standard_cds import contract_calendar
from credit_dsl.display import percent
from credit_dsl.errors import Fault
from credit_dsl.models.curves import Curve
from credit_dsl.pricing.bootstrap import bootstrap, quoted_contracts
from credit_dsl.pricing.credit import Credit
from credit_dsl.pricing.nodes import table_nodes
from credit_dsl.schema.members import From, measure, rule, step
from credit_dsl.schema.shapes import When
from credit_dsl.terms.issuers import Issuer
from credit_dsl.terms.recoveries import Recovery
from credit_dsl.units import PERCENT, Tenor

Quotes = dict[Tenor | date, float]


@step(Issuer)
def calendar(
    currency: str | None, curve_currency: Annotated[str | None, From("discount.currency")]
) -> Calendar:
    return contract_calendar(currency or curve_currency)


def _from_probabilities(probabilities: Quotes, valuation_date: date | None) -> Curve:
    nodes = table_nodes("default_probabilities", probabilities, valuation_date)
    for earlier, later in pairwise(nodes):
        if probabilities[later.key] < probabilities[earlier.key]:
            message = (
                f"the default probability falls after {earlier.key}, which implies a negative hazard rate"
            )
            hint = f"these are cumulative: write at least {percent(probabilities[earlier.key])}"
            raise Fault("negative-hazard", message, hint, later.blame)
    if probabilities[nodes[-1].key] == 1:
        message = "no hazard rate gives a default probability of 100%"
        raise Fault("out-of-range", message, "write a little less, such as 99.99%", nodes[-1].blame)
    return Curve.through(
        [node.time for node in nodes], [-math.log1p(-probabilities[node.key]) for node in nodes]
    )


@rule(Issuer)
def quotes_in_order(
    spreads: Quotes | None,
    hazard: float | Quotes | None,
    default_probabilities: Quotes | None,
    valuation_date: date | None,
) -> None:
    if spreads:
        quoted_contracts(valuation_date, tuple(spreads), contract_calendar(None))
    elif default_probabilities:
        _from_probabilities(default_probabilities, valuation_date)
    elif isinstance(hazard, dict):
        table_nodes("hazard", hazard, valuation_date)


@step(Issuer)
def curve(
    spreads: Quotes | None,
    hazard: float | Quotes | None,
    default_probabilities: Quotes | None,
    recovery: Recovery,
    discount: Annotated[Curve | None, From("discount.curve")],
    calendar: Calendar,
    valuation_date: date | None,
) -> Curve | None:
    """None for a name that has defaulted. Products read `credit`, `bond_credit` or `standing`."""
    if spreads:
        assert discount
        return bootstrap(valuation_date, spreads, recovery.rate, discount, calendar)
    if default_probabilities:
        return _from_probabilities(default_probabilities, valuation_date)
    if isinstance(hazard, dict):
        nodes = table_nodes("hazard", hazard, valuation_date)
        return Curve(np.array([node.time for node in nodes]), np.array([hazard[node.key] for node in nodes]))
    return None if hazard is None else Curve.flat(hazard)


@measure(Issuer, PERCENT)
def survival(curve: Curve | None, valuation_date: date | None, *, at: When) -> float:
    """The probability of no default up to a tenor or date."""
    return float(curve.value(time_ahead(valuation_date, at))) if curve else 0.0


@measure(Issuer, PERCENT)
def default_probability(curve: Curve | None, valuation_date: date | None, *, at: When) -> float:
    """The probability of default by a tenor or date."""
    return float(curve.complement(time_ahead(valuation_date, at))) if curve else 1.0


@measure(Issuer, PERCENT)
def hazard_at(bond_credit: Credit, valuation_date: date | None, *, at: When) -> float:
    """The hazard rate at a tenor or date. On a node, the rate that ends there."""
    return bond_credit.survival.rate(time_ahead(valuation_date, at))
