"""A portfolio's names, however they were written."""

from __future__ import annotations

from collections import Counter
from typing import Annotated, NamedTuple

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import COUNT, MONEY
from credit_dsl.models.cds.swap_variants import scaled
from credit_dsl.models.market.curves import Curve
from credit_dsl.pricing.legs.credit import Credit, CreditState
from credit_dsl.schema.members import From, measure, step, validator
from credit_dsl.terms.market.portfolios import Portfolio

MOST_NAMES = 100_000
# Every path from a portfolio to its issuers.
ISSUER_PATHS = ("rows", "issuers", "holdings.issuer", "each")

CreditStates = tuple[CreditState, ...]
Sizes = tuple[float | None, ...]
HeldSizes = Annotated[Sizes, From("holdings.notional")]
RowSizes = Annotated[Sizes, From("rows.notional")]
# For a product that has a `portfolio`.
IssuerPaths = Annotated[tuple[str, ...], From("portfolio.issuer_paths")]


class NameGroup(NamedTuple):
    """Names that are alike."""

    names: int
    # One name's share of the portfolio.
    weight: float


@validator(Portfolio)
def sizes_agree(
    notional: float | None,
    held: HeldSizes,
    rows: RowSizes,
    holdings: Annotated[tuple[str, ...], From("holdings.name")],
) -> None:
    if any(held) and not all(held):
        name = holdings[held.index(None)]
        raise Fault("missing-field", f"{name} has no notional, but others do", "give all one, or none", name)
    if notional and (any(held) or any(rows)):
        message = "the names have their own notionals, so the portfolio cannot have one too"
        raise Fault("conflict", message, "remove this one: it is their sum", "notional")


@validator(Portfolio)
def listed_once(issuers: Annotated[tuple[str, ...] | None, From("issuers.path")]) -> None:
    for name, times in Counter(issuers or ()).items():
        if times > 1:
            hint = "list it once; for other weights, write holdings with notionals"
            raise Fault("duplicate", f"{name} is listed {times} times", hint, "issuers")


@step(Portfolio)
def groups(
    count: int | None,
    issuers: Annotated[tuple[str, ...] | None, From("issuers.path")],
    held_counts: Annotated[tuple[int, ...], From("holdings.count")],
    held: HeldSizes,
    rows: RowSizes,
    row_weights: Annotated[Sizes, From("rows.weight")],
) -> list[NameGroup]:
    if held_counts:
        counts, sizes = held_counts, [size or names for size, names in zip(held, held_counts, strict=True)]
    elif rows:
        counts, sizes = (1,) * len(rows), [a or b or 1.0 for a, b in zip(rows, row_weights, strict=True)]
    else:
        counts = (count,) if count else (1,) * len(issuers or ())
        sizes = [1.0] * len(counts)
    if sum(counts) > MOST_NAMES:
        message = f"the portfolio has {sum(counts):,} names, and the limit is {MOST_NAMES:,}"
        raise Fault("limit", message, "use fewer, larger names", "count")
    total = sum(sizes)
    return [NameGroup(names, size / total / names) for names, size in zip(counts, sizes, strict=True)]


@step(Portfolio)
def credit_states(
    rows: Annotated[CreditStates, From("rows.credit_state")],
    issuers: Annotated[CreditStates | None, From("issuers.credit_state")],
    holdings: Annotated[CreditStates, From("holdings.issuer.credit_state")],
    each: Annotated[CreditState | None, From("each.credit_state")],
) -> CreditStates:
    """The credit state of each group, before any adjustment to index spreads."""
    return (each,) if each else rows or issuers or holdings


@step(Portfolio)
def issuer_paths(
    rows: Annotated[tuple[str, ...], From("rows.path")],
    issuers: Annotated[tuple[str, ...] | None, From("issuers.path")],
    holdings: Annotated[tuple[str, ...], From("holdings.issuer.path")],
    each: Annotated[str | None, From("each.path")],
) -> tuple[str, ...]:
    """The path of each group's issuer."""
    return (each,) if each else rows or issuers or holdings


@step(Portfolio)
def credits(
    rows: Annotated[tuple[Credit, ...], From("rows.credit")],
    issuers: Annotated[tuple[Credit, ...] | None, From("issuers.credit")],
    holdings: Annotated[tuple[Credit, ...], From("holdings.issuer.credit")],
    each: Annotated[Credit | None, From("each.credit")],
    hazard_scale: Curve | None,
) -> tuple[Credit, ...]:
    """The credit of each group, adjusted to the index spreads if there are any."""
    own = (each,) if each else rows or issuers or holdings
    if hazard_scale is None:
        return own
    return tuple(credit._replace(survival=scaled(credit.survival, hazard_scale)) for credit in own)


@measure(Portfolio, COUNT)
def count(groups: list[NameGroup]) -> int:
    """How many names there are."""
    return sum(group.names for group in groups)


@measure(Portfolio, MONEY)
def notional(held: HeldSizes, rows: RowSizes) -> float:
    """The total of the names' notionals."""
    if not any(held + rows):
        raise Fault("undefined", "this portfolio has weights, but no notionals", "add notional: to it")
    return sum(size or 0.0 for size in held + rows)


@step(Portfolio)
def size(notional: float | None, held: HeldSizes, rows: RowSizes) -> float | None:
    """The total notional, if there is one."""
    return notional or sum(each or 0.0 for each in held + rows) or None
