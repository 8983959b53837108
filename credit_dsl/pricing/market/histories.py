"""A check that histories of spreads and of share prices share."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.dates.arithmetic import DAYS_IN_CURVE_YEAR


def check_spacing(days: Sequence[date], observations_per_year: float) -> None:
    """Refuse dates that do not match the stated frequency, which would scale a volatility wrongly."""
    usual = float(np.median(np.diff([day.toordinal() for day in days])))
    if not 0.5 <= usual * observations_per_year / DAYS_IN_CURVE_YEAR <= 2:
        message = f"the dates are usually {usual:g} days apart, not {observations_per_year:g} to a year"
        hint = "write 252 for trading days, 52 for weeks or 12 for months"
        raise Fault("conflict", message, hint, "observations_per_year")
