"""CreditRisk+."""

from enum import StrEnum, auto
from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Fraction, Range, Size
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.dependence.base import Dependence, ModelUse

# The upper limit catches 50 written for 50%.
Volatility = Annotated[Fraction, Range(at_least=0, at_most=5)]


class SectorConventions(StrEnum):
    STANDARD = auto()
    CSFB = auto()


@kind("creditrisk_plus", one_of=(("volatility",), ("default_rate_deviations",)))
@frozen(kw_only=True)
class CreditRiskPlus(Dependence):
    """Poisson defaults, at rates that move with independent gamma-distributed sectors."""

    volatility: Volatility | dict[str, Volatility] | None = term(
        "The standard deviation of a sector's default rate over its mean: one, or a table by sector.",
        default=None,
    )
    default_rate_deviations: dict[str, Fraction] | None = term(
        "The standard deviation of the default rate to the horizon, by name, sector or rating.", default=None
    )
    sector_weights: dict[str, dict[str, Fraction]] | None = term(
        "For each name, sector or rating, its shares in the sectors. The sector `specific` never moves.",
        default=None,
    )
    unit: Size | None = term(
        "Each name's loss is rounded up to a multiple of this. Left out, a fine one is chosen.", default=None
    )
    conventions: SectorConventions = term(
        "csfb takes the unit, quantiles and contributions as the model's original spreadsheet does.",
        default=SectorConventions.STANDARD,
    )

    @property
    def as_spreadsheet(self) -> bool:
        return self.conventions is SectorConventions.CSFB

    def cannot_serve(self, use: ModelUse) -> str | None:
        if use not in (ModelUse.LOSS_DISTRIBUTION, ModelUse.TRANCHE):
            return "it counts defaults, and a name may default more than once"
        if use == ModelUse.TRANCHE and (self.unit or self.as_spreadsheet or self.default_rate_deviations):
            return "unit, csfb and default_rate_deviations are for one portfolio at one horizon"
        return None
