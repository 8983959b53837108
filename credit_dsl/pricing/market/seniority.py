"""Names that default together."""

from __future__ import annotations

from typing import Annotated

from credit_dsl.base.errors import Fault
from credit_dsl.schema.members import From, validator
from credit_dsl.terms.market.issuers import Issuer
from credit_dsl.terms.market.portfolios import Portfolio

OptionalPaths = tuple[str | None, ...] | None


@validator(Issuer)
def follows_a_curve(
    senior: Annotated[str | None, From("defaults_with.path")],
    further: Annotated[str | None, From("defaults_with.defaults_with.path")],
) -> None:
    # A name that follows itself is reported as a cycle.
    if further and further != senior:
        message = f"{senior} has no curve of its own: it defaults with {further}"
        raise Fault("conflict", message, f"write defaults_with: {further}", "defaults_with")


@validator(Portfolio)
def names_default_apart(
    listed: Annotated[OptionalPaths, From("issuers.path")],
    listed_seniors: Annotated[OptionalPaths, From("issuers.defaults_with.path")],
    held: Annotated[OptionalPaths, From("holdings.issuer.path")],
    held_seniors: Annotated[OptionalPaths, From("holdings.issuer.defaults_with.path")],
) -> None:
    """Refuse two names that default together, because a portfolio's models draw each default separately."""
    first: dict[str | None, str | None] = {}
    for name, senior in zip(listed or held or (), listed_seniors or held_seniors or (), strict=True):
        if (other := first.setdefault(senior or name, name)) != name:
            message = f"{other} and {name} default together, so they cannot be two names of a portfolio"
            raise Fault("duplicate", message, "hold them as one name, with their mean recovery", "issuers")
