"""How CreditRisk+ shares names out among its sectors."""

from __future__ import annotations

import math
import unicodedata

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.models.credit_var.creditrisk_plus import Bands, CreditRiskPlusLosses, banded, fine_unit
from credit_dsl.models.dependence.base import Label, Losses, Marginals, Model
from credit_dsl.models.dependence.random_recovery import refuse_random_recovery
from credit_dsl.models.numerics.arrays import Floats

SPECIFIC = "specific"
# Poisson defaults can exceed the whole portfolio. A tranche is refused if the expected excess is above this.
_MOST_OVERRUN = 1e-5


def _letters(sector: str) -> str:
    """A sector's name without case, accents, spaces or punctuation, to catch two spellings of one sector."""
    plain = unicodedata.normalize("NFKD", sector).casefold()
    return "".join(each for each in plain if each.isalnum() or each == "+") + "-" * plain.endswith("-")


@frozen(eq=False, kw_only=True)
class SectorModel(Model):
    volatility: float | dict[str, float] | None
    deviations: dict[str, float] | None
    weights: dict[str, dict[str, float]] | None
    unit: float | None
    as_spreadsheet: bool

    def _shares(self, labels: tuple[Label, ...]) -> tuple[list[str], Floats]:
        if self.weights:
            splits = [label.entry(self.weights, "sector_weights") for label in labels]
        else:
            lacking = [label.name for label in labels if not label.sector]
            if lacking and (len(lacking) < len(labels) or isinstance(self.volatility, dict)):
                hint = "give every name a sector, or give the model sector_weights"
                raise Fault("missing-field", f"{lacking[0]} has no sector", hint, "model")
            splits = [{label.sector or "": 1.0} for label in labels]
        sectors = sorted({sector for split in splits for sector in split})
        spellings: dict[str, str] = {}
        for sector in sectors:
            if (first := spellings.setdefault(_letters(sector), sector)) != sector:
                message = f"{first} and {sector} would be two independent sectors"
                raise Fault("duplicate", message, "spell them alike", "model")
        shares = np.array([[split.get(sector, 0.0) for sector in sectors] for split in splits])
        return sectors, shares / shares.sum(axis=1, keepdims=True)

    def _variances(self, names: Marginals, sectors: list[str], shares: Floats) -> Floats:
        is_systematic = np.array([sector.lower() != SPECIFIC for sector in sectors])
        if self.deviations:
            own = np.array([each.entry(self.deviations, "default_rate_deviations") for each in names.labels])
            mean = (names.counts * names.probabilities[-1]) @ shares
            found = (names.counts * own) @ shares / np.where(mean > 0, mean, np.inf)
        elif isinstance(self.volatility, dict):
            for sector in np.array(sectors)[is_systematic]:
                if sector not in self.volatility:
                    message = f"volatility has no entry for the sector {sector}"
                    raise Fault("unknown-entry", message, f"add one, such as {sector}: 50%", "model")
            found = np.array([self.volatility.get(sector, 0.0) for sector in sectors])
        else:
            found = np.full(len(sectors), self.volatility)
        return np.where(is_systematic, found**2, 0.0)

    def bands(self, names: Marginals, size: float) -> Bands:
        """The exposure bands, in money, at the last time of the marginals."""
        refuse_random_recovery(names)
        sectors, shares = self._shares(names.labels)
        amounts = size * names.weights * (1 - names.recoveries)
        rates = (names.counts * names.probabilities[-1])[:, None] * shares
        hundredth = math.ceil(amounts.max() / 100) if self.as_spreadsheet else None
        unit = self.unit or hundredth or fine_unit(amounts, names.counts)
        return banded(amounts, rates, self._variances(names, sectors, shares), unit)

    def losses(self, names: Marginals) -> Losses:
        refuse_random_recovery(names)
        sectors, shares = self._shares(names.labels)
        lost, recovered = names.loss_amounts, names.recovery_amounts
        variances = self._variances(names, sectors, shares)
        losses = CreditRiskPlusLosses(names.probabilities, names.counts, lost, recovered, shares, variances)
        defaulted = losses.distribution(names.weights, slice(-1, None))
        overrun = np.maximum(defaulted.levels - names.weights @ names.counts, 0.0)
        if (defaulted.mass @ overrun > _MOST_OVERRUN).any():
            message = "at these default rates creditrisk_plus lets more names default than there are"
            raise Fault("limit", message, "use a copula, such as gaussian(30%)", "model")
        return losses
