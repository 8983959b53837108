"""What the portfolios that are valued at a horizon share."""

from __future__ import annotations

import math
from collections.abc import Mapping

from credit_dsl.base.errors import Fault
from credit_dsl.terms.credit_var.horizon_models import FirmExposure, RatedExposure

_MOST_NAMES = 1_000_000


def loadings_of(
    exposures: Mapping[str, RatedExposure | FirmExposure], correlation: float | None, kind: str
) -> dict[str, float]:
    """Each exposure's own loading, or else the root of the portfolio's correlation."""
    if not exposures:
        raise Fault("empty", "the portfolio has no exposures", f"add a block: {kind} NAME {{ ... }}")
    if sum(each.count for each in exposures.values()) > _MOST_NAMES:
        raise Fault("limit", f"the portfolio has over {_MOST_NAMES:,} names", "lower the counts")
    lacking = [name for name, each in exposures.items() if each.loading is None]
    if correlation is not None and not lacking:
        message = "every exposure has a loading, so correlation would do nothing"
        raise Fault("conflict", message, "remove it, or the loadings", "correlation")
    obligors = {getattr(each, "obligor", None) or name for name, each in exposures.items()}
    alone = len(obligors) == 1 and all(each.count == 1 for each in exposures.values())
    if correlation is None and lacking and not alone:
        hint = "give the portfolio a correlation, or each exposure a loading"
        raise Fault("missing-field", f"nothing says how {lacking[0]} moves with the others", hint, lacking[0])
    shared = math.sqrt(correlation or 0.0)
    return {name: shared if each.loading is None else each.loading for name, each in exposures.items()}
