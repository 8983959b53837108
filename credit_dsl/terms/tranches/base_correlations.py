"""Base correlation: a Gaussian correlation for each tranche that attaches at zero."""

from enum import StrEnum, auto

from attrs import frozen

from credit_dsl.schema.field_types import Fraction, Maturity, Spread
from credit_dsl.schema.kinds import kind, nested, term
from credit_dsl.terms.conventions import Frequency
from credit_dsl.terms.dependence.base import Dependence, ModelUse
from credit_dsl.terms.market.curves import DiscountCurve
from credit_dsl.terms.market.portfolios import Portfolio
from credit_dsl.terms.tranches.loss_swaps import Upfront


class StrikeMapping(StrEnum):
    NONE = auto()
    EXPECTED_LOSS_RATIO = auto()
    TRANCHE_LOSS_PROPORTION = auto()


@kind("tranche_quote")
@frozen(kw_only=True)
class TrancheQuote:
    """The market's price of an index tranche."""

    attach: Fraction = term("Portfolio loss at which the tranche starts to lose.")
    detach: Fraction = term("Portfolio loss at which it is wiped out.")
    coupon: Spread = term("The running premium: the par spread, if there is no upfront.")
    quoted_upfront: Upfront = term("What the buyer pays, as a share of what is outstanding.", default=0.0)


@kind("base_correlation", one_of=(("quotes",), ("detachments", "correlations")))
@frozen(kw_only=True)
class BaseCorrelation(Dependence):
    """Correlations by detachment point, given or bootstrapped from an index's tranches."""

    detachments: tuple[Fraction, ...] | None = term(
        "The points, in rising order.", default=None, needed_with=("correlations",)
    )
    correlations: tuple[Fraction, ...] | None = term(
        "One for each point.", default=None, needed_with=("detachments",)
    )
    quotes: dict[str, TrancheQuote] = nested("Tranches that follow on from each other, from 0%.")
    portfolio: Portfolio | None = term("The index that the points belong to.", default=None)
    maturity: Maturity | None = term("That of the quoted tranches.", default=None)
    frequency: Frequency = term("How often their premium is paid.", default=Frequency.QUARTERLY)
    discount: DiscountCurve | None = term(
        "The curve that discounts them.", default=None, inferred=True, needed_with=("maturity",)
    )
    mapping: StrikeMapping = term(
        "How a point of another portfolio is matched to one of the index.", default=StrikeMapping.NONE
    )

    def cannot_serve(self, use: ModelUse) -> str | None:
        return (
            None
            if use == ModelUse.TRANCHE
            else "it prices each tranche apart, and has no joint law of defaults"
        )
