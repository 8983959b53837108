"""CreditRisk+, from its terms."""

from __future__ import annotations

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.models.credit_var.sectors import SPECIFIC, SectorModel
from credit_dsl.models.dependence.base import Model
from credit_dsl.schema.members import step, validator
from credit_dsl.terms.dependence.creditrisk_plus import CreditRiskPlus


@validator(CreditRiskPlus)
def weights_add_up(sector_weights: dict[str, dict[str, float]] | None) -> None:
    for key, split in (sector_weights or {}).items():
        if abs(sum(split.values()) - 1) > 1e-9:
            message = f"the sector weights of {key} add up to {percent(sum(split.values()))}, not 100%"
            hint = f"give the share that depends on no sector to {SPECIFIC}"
            raise Fault("out-of-range", message, hint, ("sector_weights", key))


@validator(CreditRiskPlus)
def specific_is_steady(volatility: float | dict[str, float] | None) -> None:
    for key, value in volatility.items() if isinstance(volatility, dict) else ():
        if value and key.lower() == SPECIFIC:
            message = f"the sector {key} never moves, so it can have no volatility"
            raise Fault("conflict", message, "remove this entry", ("volatility", key))


@step(CreditRiskPlus)
def dependence(terms: CreditRiskPlus) -> Model:
    return SectorModel(
        volatility=terms.volatility,
        deviations=terms.default_rate_deviations,
        weights=terms.sector_weights,
        unit=terms.unit,
        as_spreadsheet=terms.as_spreadsheet,
    )
