"""Every module that declares kinds or measures. Importing this registers them all."""

from credit_dsl.pricing import cds, discount, issuers, portfolios, risk, swaps, tranches
from credit_dsl.waterfall import deal_measures, note_measures, pool_measures, state_measures

__all__ = [
    "cds",
    "deal_measures",
    "discount",
    "issuers",
    "note_measures",
    "pool_measures",
    "portfolios",
    "risk",
    "state_measures",
    "swaps",
    "tranches",
]
