"""Simulation of a deal under correlated defaults."""

from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Count, Range
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.deals.deals import Deal
from credit_dsl.terms.dependence.base import Dependence
from credit_dsl.terms.field_types import Seed


@kind("simulation")
@frozen(kw_only=True)
class Simulation:
    """A deal's waterfall, run on many paths of correlated default times."""

    deal: Deal = term("The deal whose loans default.")
    model: Dependence = term("How their defaults depend on each other.")
    paths: Annotated[Count, Range(at_least=2, at_most=1e8)] = term("How many paths.", default=10_000)
    seed: Seed = term("Fixes the random numbers.", default=1)
