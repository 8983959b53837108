"""A portfolio's names, in the form that a model of dependence takes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.models.dependence.base import Label, Marginals, Model
from credit_dsl.models.market.curves import complements
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.dependence.model_keys import unmatched_keys
from credit_dsl.pricing.legs.credit import Credit
from credit_dsl.pricing.market.portfolios import NameGroup
from credit_dsl.schema.kinds import kind_of
from credit_dsl.schema.members import From, step, validator, warning
from credit_dsl.terms.dependence.base import Dependence, ModelUse
from credit_dsl.terms.market.issuers import Issuer
from credit_dsl.terms.market.portfolios import Portfolio

Labels = tuple[Label, ...]


class Constituents(NamedTuple):
    """An item for each group of names that are alike."""

    credits: tuple[Credit, ...]
    groups: list[NameGroup]
    labels: Labels

    def at(self, times: Floats) -> Marginals:
        probabilities = complements([each.survival for each in self.credits], times)
        if (probabilities < 0).any():
            message = "moving a spread down leaves a name with a negative default probability"
            raise Fault(
                "negative-hazard", message, "cs01 needs every spread to be at least 0.5bp", "portfolio"
            )
        recoveries = np.array([each.recovery for each in self.credits])
        if ((recoveries < 0) | (recoveries > 1)).any():
            message = "moving recoveries by half a point takes one outside 0% to 100%"
            raise Fault(
                "out-of-range", message, "recovery01 needs them all between 0.5% and 99.5%", "portfolio"
            )
        return Marginals(
            times=times,
            probabilities=probabilities,
            counts=np.array([group.names for group in self.groups]),
            weights=np.array([group.weight for group in self.groups]),
            recoveries=recoveries,
            deviations=np.array([getattr(each.convention, "deviation", 0.0) for each in self.credits]),
            labels=self.labels,
        )


PortfolioConstituents = Annotated[Constituents, From("portfolio.constituents")]
DependenceModel = Annotated[Model, From("model.dependence")]


@step(Issuer)
def label(name: str, sector: str | None, rating: str | None) -> Label:
    return Label(name, sector, rating)


@step(Portfolio)
def labels(
    rows: Annotated[Labels, From("rows.label")],
    issuers: Annotated[Labels | None, From("issuers.label")],
    holdings: Annotated[Labels, From("holdings.issuer.label")],
    each: Annotated[Label | None, From("each.label")],
) -> Labels:
    return (each,) if each else rows or issuers or holdings


@step(Portfolio)
def constituents(credits: tuple[Credit, ...], groups: list[NameGroup], labels: Labels) -> Constituents:
    return Constituents(credits, groups, labels)


def first_random_recovery(names: Constituents) -> str | None:
    pairs = zip(names.credits, names.labels, strict=True)
    return next((label.name for credit, label in pairs if getattr(credit.convention, "deviation", 0.0)), None)


def refuse_random_recoveries(names: Constituents, product: str) -> None:
    if name := first_random_recovery(names):
        message = f"{name} has a random recovery, and a {product} is priced only with fixed ones"
        raise Fault("recovery-convention", message, "give it face_value(...) at its mean")


def needs_model(product: type, use: ModelUse) -> None:
    """Give a kind that has a `model` a validator, which refuses a model that cannot serve this use."""

    @validator(product)
    def model_serves(model: Dependence) -> None:
        if reason := model.cannot_serve(use):
            message = f"{kind_of(type(model)).name} cannot serve {kind_of(product).name}: {reason}"
            raise Fault("wrong-kind", message, "choose another model, such as gaussian(30%)", "model")


def checks_model_keys(product: type) -> None:
    """Give a kind that has a `model` and a `portfolio` the warning for keys that match no name."""

    @warning(product)
    def keys_match(model: Dependence, labels: Annotated[Labels, From("portfolio.labels")]) -> Iterator[Fault]:
        return unmatched_keys(model, labels)
