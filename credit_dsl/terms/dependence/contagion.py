"""Models of dependence that are not copulas: shocks, contagion, intensities and the pool as a whole."""

from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Count, Fraction, Intensity, Number, Range
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.dependence.base import Dependence, ModelUse
from credit_dsl.terms.field_types import FractionBelowOne, PerYear, Seed

Multiple = Annotated[Number, Range(at_least=0, at_most=1_000)]
BoundedIntensity = Annotated[Intensity, Range(at_least=0, at_most=100)]


class AggregateLossModel(Dependence):
    """A model of the portfolio's total loss, which does not say which names default."""

    def cannot_serve(self, use: ModelUse) -> str | None:
        if use in (ModelUse.TRANCHE, ModelUse.LOSS_DISTRIBUTION):
            return None
        return "it says how much is lost, but not which names default"


@frozen(kw_only=True)
class SimulationFallback(Dependence):
    """A model that falls back on simulation where its losses cannot be computed exactly."""

    paths: Annotated[Count, Range(at_least=2, at_most=1e8)] = term(
        "How many paths, where losses have to be simulated.", default=100_000
    )
    seed: Seed = term("The seed of those paths.", default=1)


@kind("binomial_expansion", one_of=(("diversity",), ("default_correlation",), ()))
@frozen(kw_only=True)
class BinomialExpansion(AggregateLossModel):
    """Moody's binomial expansion. With no field, the diversity comes from the names' sectors and sizes."""

    diversity: Count | None = term("How many independent names stand for the portfolio.", default=None)
    default_correlation: Fraction | None = term("Between any two names, at the horizon.", default=None)


@kind("shock")
@frozen(kw_only=True)
class Shock:
    """An event that can take down several names at once."""

    rate: BoundedIntensity = term("How often it comes, a year.")
    probability: Fraction | dict[str, Fraction] = term(
        "The chance that it takes down a name: one for all, or by name, sector or rating.", default=1.0
    )


@kind("common_shocks", first="shocks")
@frozen(kw_only=True)
class CommonShocks(SimulationFallback):
    """The Marshall-Olkin model: independent Poisson shocks, shared between names."""

    shocks: Shock | tuple[Shock, ...] = term("A shock, or a list of them.")


@kind("infectious", first="probability")
@frozen(kw_only=True)
class Infectious(SimulationFallback):
    """The Davis-Lo model: a direct default may infect the other names of its sector."""

    probability: FractionBelowOne = term("The chance that one direct default infects one other name.")


@kind("contagion", first="jump")
@frozen(kw_only=True)
class Contagion(SimulationFallback):
    """The Jarrow-Yu model: intensities jump when other names default."""

    jump: BoundedIntensity | dict[str, BoundedIntensity] = term(
        "The rise in a survivor's intensity at each default: one for all, or by name, sector or rating."
    )
    primary: tuple[str, ...] | None = term(
        "The names, sectors or ratings whose defaults affect the rest. Left out, all affect each other.",
        default=None,
    )


@kind("correlated_intensities")
@frozen(kw_only=True)
class CorrelatedIntensities(Dependence):
    """The Duffie-Gârleanu model: the names' intensities share a square-root factor with jumps."""

    initial: BoundedIntensity = term("The common intensity today.")
    mean: BoundedIntensity = term("The level to which it reverts, jumps apart.")
    speed: PerYear = term("How fast it reverts, a year.")
    volatility: Annotated[Fraction, Range(at_least=0, at_most=5)] = term(
        "The multiple of its square root in the diffusion."
    )
    jump_rate: BoundedIntensity = term("How often it jumps, a year.", default=0.0, needed_with=("jump_mean",))
    jump_mean: BoundedIntensity = term(
        "The mean of a jump, which is exponential.", default=0.0, needed_with=("jump_rate",)
    )
    loading: Multiple | dict[str, Multiple] = term(
        "The multiple of it in a name's intensity: one for all, or by name, sector or rating.", default=1.0
    )


@kind("self_exciting")
@frozen(kw_only=True)
class SelfExciting(AggregateLossModel):
    """The Errais-Giesecke-Goldberg model: each credit event makes the next more likely."""

    initial: Multiple = term("The portfolio's intensity today, in events a year.")
    mean: Multiple = term("The level to which it decays.")
    speed: PerYear = term("How fast it decays, a year.")
    jump: PerYear = term("Its rise at each event.")
    match_expected_loss: bool = term("Run its clock so as to keep the names' expected loss.", default=True)
