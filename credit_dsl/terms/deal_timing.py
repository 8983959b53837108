"""What a deal collects, and when it pays."""

from attrs import frozen

from credit_dsl.schema.kinds import term
from credit_dsl.terms.collateral import Collateral
from credit_dsl.terms.conventions import Frequency


@frozen(kw_only=True)
class DealTiming:
    """The terms of a deal that set its periods."""

    collateral: Collateral | tuple[Collateral, ...] = term(
        "The pools, or other deals' notes, whose cash the deal collects.", same_currency=True
    )
    frequency: Frequency | None = term("How often the waterfall runs. Left out, the pool's.", default=None)
