"""Firms that default when their assets first fall to a barrier."""

from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Fraction, Maturity, Money, Range, Rate, Size, Term
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.default_models.merton import DefaultAt
from credit_dsl.terms.default_models.short_rates import Vasicek
from credit_dsl.terms.field_types import Correlation, PerYear
from credit_dsl.terms.market.curves import DiscountCurve
from credit_dsl.terms.market.default_models import DefaultModel

Volatility = Annotated[Fraction, Range(at_least=0.001, at_most=5)]
Growth = Annotated[Rate, Range(above=-1, at_most=1)]
Payout = Annotated[Rate, Range(at_least=0, at_most=1)]


@frozen(kw_only=True)
class AssetsOnCurve(DefaultModel):
    """A firm's assets, under the deterministic rates of a discount curve."""

    assets: Size = term("The value of the firm's assets.")
    payout: Payout = term("The share of the assets paid out each year.", default=0.0)
    discount: DiscountCurve = term("The risk-free curve.", inferred=True, same_currency=True)


@frozen(kw_only=True)
class KnownBarrier(AssetsOnCurve):
    """A firm whose assets and default barrier are both observed."""

    barrier: Size = term("The level of the assets at which the firm defaults, as it stands today.")
    barrier_growth: Growth = term("The continuous rate at which the barrier grows.", default=0.0)


@kind("first_passage")
@frozen(kw_only=True)
class FirstPassage(KnownBarrier):
    """Black and Cox: default at a barrier, or at maturity if the assets are then short of the debt."""

    asset_volatility: Volatility = term("The volatility of the assets, a year.")
    debt: Size | None = term("The face value of zero-coupon debt.", default=None, needed_with=("maturity",))
    maturity: Maturity | None = term("When the debt is due.", default=None, needed_with=("debt",))
    drift: Growth | None = term("The real-world return on the assets, before the payout.", default=None)


@kind("jump_diffusion")
@frozen(kw_only=True)
class JumpDiffusion(KnownBarrier):
    """Zhou: assets that diffuse and jump, so that default can come as a surprise."""

    asset_volatility: Volatility = term("The volatility of the assets between jumps, a year.")
    jump_rate: PerYear = term("The risk-neutral number of jumps a year.")
    jump_mean: Annotated[Fraction, Range(at_least=-5, at_most=1)] = term(
        "The mean jump in the log of the assets.", default=0.0
    )
    jump_volatility: Annotated[Fraction, Range(at_least=0, at_most=2)] = term("Its standard deviation.")


@kind("regime_assets")
@frozen(kw_only=True)
class RegimeAssets(KnownBarrier):
    """Assets whose volatility follows a Markov chain of regimes."""

    asset_volatility: dict[str, Volatility] = term("The volatility of the assets in each regime.")
    switching: dict[str, tuple[PerYear, ...]] = term(
        "Rows of yearly rates of moving to each regime, in the order of the rows, with 0 for staying."
    )
    regime: str = term("Today's regime.")


@frozen(kw_only=True)
class IncompleteInformation(AssetsOnCurve):
    """Incomplete information: investors cannot observe how far the assets are from the barrier."""

    asset_volatility: Volatility = term("The volatility of the assets, a year.")
    drift: Growth | None = term(
        "The return expected while the assets were unseen, before the payout. Left out, today's short rate.",
        default=None,
        only_with=("unobserved_for",),
    )


@kind("noisy_accounts")
@frozen(kw_only=True)
class NoisyAccounts(IncompleteInformation):
    """Duffie and Lando: assets that were known once, and are now seen only through a noisy report."""

    assets: Size = term("The assets in today's report.")
    barrier: Size = term("The level of the assets at which the firm defaults.")
    noise: Annotated[Fraction, Range(at_least=1e-4, at_most=5)] = term(
        "The standard deviation of the error in the log of the report."
    )
    known_assets: Size = term("The assets when they were last known exactly.")
    unobserved_for: Term = term("How long ago that was.")


@kind("unknown_barrier", one_of=(("lowest_assets",), ("unobserved_for",), ()))
@frozen(kw_only=True)
class UnknownBarrier(IncompleteInformation):
    """Giesecke: a barrier that investors believe to be uniform between a floor and a cap."""

    assets: Size = term("The assets when last seen: today, unless `unobserved_for` is given.")
    barrier_floor: Money = term("The lowest that the barrier can be.", default=0.0)
    barrier_cap: Size | None = term("The highest that it can be. Left out, the assets.", default=None)
    lowest_assets: Size | None = term("The lowest that the assets have been, with no default.", default=None)
    unobserved_for: Term | None = term("How long ago the assets were last seen.", default=None)


@frozen(kw_only=True)
class AssetsWithRates(DefaultModel):
    """A firm's assets, correlated with a stochastic short rate."""

    assets: Size = term("The value of the firm's assets.")
    asset_volatility: Volatility = term("The volatility of the assets, a year.")
    debt: Size = term("The face value of zero-coupon debt.")
    maturity: Maturity = term("When the debt is due.")
    rates: Vasicek = term("The model of the short rate.")
    correlation: Correlation = term("The correlation of the assets with the short rate.")


@kind("shimko")
@frozen(kw_only=True)
class Shimko(AssetsWithRates):
    """Shimko, Tejima and van Deventer: Merton's firm with Vasicek rates."""

    default_at: DefaultAt = term(
        "Whether each horizon is taken as the maturity, or default waits for the maturity.",
        default=DefaultAt.HORIZON,
    )
    payout: Payout = term("The share of the assets paid out each year.", default=0.0)


@frozen(kw_only=True)
class BarrierWithRates(AssetsWithRates):
    barrier: Size = term("The level of the assets at which the firm defaults, as it stands today.")


@kind("longstaff_schwartz")
@frozen(kw_only=True)
class LongstaffSchwartz(BarrierWithRates):
    """A flat barrier with Vasicek rates."""

    recovery: Fraction = term("The share of the debt that is paid at maturity after a default.")
    payout: Payout = term("The share of the assets paid out each year.", default=0.0)


@kind("briys_de_varenne")
@frozen(kw_only=True)
class BriysDeVarenne(BarrierWithRates):
    """A barrier that moves with the risk-free value of the debt, with Vasicek rates."""

    early_share: Fraction = term("The share of the assets that lenders get at the barrier.", default=1.0)
    final_share: Fraction = term("The share that they get in a default at maturity.", default=1.0)
