"""Statistics of an expression over a simulation's paths."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import PERCENT, Dimension
from credit_dsl.models.dependence.base import Model
from credit_dsl.pricing.dependence.constituents import DependenceModel, needs_model
from credit_dsl.pricing.dependence.model_keys import unmatched_keys
from credit_dsl.schema.field_types import EvalMode, FieldType, Fraction, Range
from credit_dsl.schema.members import From, UnitOf, measure, step, warning
from credit_dsl.terms.deals.simulations import Simulation
from credit_dsl.terms.dependence.base import Dependence, ModelUse
from credit_dsl.waterfall.collateral.projection import Loans
from credit_dsl.waterfall.simulation.draws import Draws
from credit_dsl.waterfall.simulation.paths import Paths

_AMOUNTS = (Dimension.MONEY, Dimension.NUMBER)
Amount = Annotated[Paths, FieldType(_AMOUNTS, "clo.A.loss", mode=EvalMode.PATHS)]
Event = Annotated[Paths, FieldType((Dimension.BOOLEAN,), "clo.A.loss > USD 0", mode=EvalMode.PATHS)]
Either = Annotated[Paths, FieldType((*_AMOUNTS, Dimension.BOOLEAN), "clo.A.loss", mode=EvalMode.PATHS)]
Change = Annotated[
    Paths, FieldType((*_AMOUNTS, Dimension.BOOLEAN), "clo.A.loss", mode=EvalMode.PATHS, bumped=True)
]
Level = Annotated[Fraction, Range(above=0, below=1)]


needs_model(Simulation, ModelUse.SIMULATION)


@step(Simulation)
def draws(model: DependenceModel, paths: int, seed: int) -> Draws:
    return Draws(model, paths, seed)


@warning(Simulation)
def keys_match(
    model: Dependence, held: Annotated[tuple[Loans | None, ...], From("deal.holdings")]
) -> Iterator[Fault]:
    """A note that the deal holds has no labels of its own, so its loans' names cannot be checked."""
    if all(held):
        yield from unmatched_keys(
            model, list({label: None for each in held if each for label in each.labels})
        )


@warning(Simulation)
def purchases_follow_the_model(
    draws: Draws, reinvestments: Annotated[tuple[str, ...], From("deal.reinvestments.name")]
) -> Iterator[Fault]:
    if reinvestments and type(draws.model).conditional_sampler is Model.conditional_sampler:
        message = (
            f"this model has no common factor, so the loans that {reinvestments[0]} buys default as expected"
        )
        yield Fault("approximate", f"{message} on every path", "to correlate them, use a copula", "model")


def _ranked(paths: Paths, level: float) -> float:
    rank = min(max(math.ceil(level * len(paths.values) - 1e-9), 1), len(paths.values))
    return float(np.partition(paths.values, rank - 1)[rank - 1])


@measure(Simulation, UnitOf("of"))
def mean(*, of: Amount) -> float:
    """The average over the paths."""
    return float(of.values.mean())


@measure(Simulation, PERCENT)
def probability(*, of: Event) -> float:
    """The share of paths on which a test holds."""
    return float(of.values.mean())


@measure(Simulation, UnitOf("of"))
def std_error(*, of: Either, level: Level | None = None) -> float:
    """The standard error of `mean` or `probability`, or with a level, of `quantile`."""
    if level is None:
        return float(of.values.std(ddof=1) / math.sqrt(len(of.values)))
    # Half the distance between the order statistics one binomial deviation to either side.
    deviation = math.sqrt(level * (1 - level) / len(of.values))
    return (_ranked(of, level + deviation) - _ranked(of, level - deviation)) / 2


@measure(Simulation, UnitOf("of"))
def quantile(*, of: Amount, level: Level) -> float:
    """The least value that this share of the paths do not exceed."""
    return _ranked(of, level)


@measure(Simulation, UnitOf("of"))
def credit_var(*, of: Amount, level: Level) -> float:
    """The quantile of a loss, less its mean."""
    return _ranked(of, level) - mean(of=of)


@measure(Simulation, UnitOf("of"))
def expected_shortfall(*, of: Amount, level: Level) -> float:
    """The average of a loss over the worst 1 - level of the paths."""
    edge = _ranked(of, level)
    return edge + float(np.maximum(of.values - edge, 0.0).mean()) / (1 - level)


@measure(Simulation, UnitOf("of"))
def default01(*, of: Change) -> float:
    """The change in the mean for 1bp on every loan's yearly default probability, from 10bp up and down."""
    return float(of.values.mean())


@measure(Simulation, UnitOf("of"))
def default01_std_error(*, of: Change) -> float:
    """The standard error of `default01`."""
    return std_error(of=of)
