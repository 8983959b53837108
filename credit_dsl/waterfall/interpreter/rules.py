"""A waterfall's rules, as data."""

from __future__ import annotations

from attrs import Factory, field, frozen

from credit_dsl.formulas.evaluation import Formula
from credit_dsl.terms.deals.rules import Rule
from credit_dsl.waterfall.interpreter.claims import Claim


@frozen
class Group:
    """Claims that are paid in turn, or that share by the amounts due."""

    members: tuple[Claim | Group, ...]
    pro_rata: bool

    @property
    def claims(self) -> tuple[Claim, ...]:
        parts = (each.claims if isinstance(each, Group) else (each,) for each in self.members)
        return tuple(claim for part in parts for claim in part)


@frozen
class Pay(Rule):
    # Those of the `from` around it.
    accounts: tuple[str, ...]
    order: Group
    cap: Formula | None
    # These follow from `order`. They are fields because a waterfall prints as JSON with them.
    claims: tuple[Claim, ...] = field(init=False, default=Factory(lambda own: own.order.claims, True))
    pro_rata: bool = field(init=False, default=Factory(lambda own: own.order.pro_rata, True))


@frozen
class Cure(Pay):
    """Pays no more than makes a test pass."""

    test: str


@frozen
class If(Rule):
    condition: Formula
    then: tuple[Rule, ...]
    otherwise: tuple[Rule, ...]


@frozen
class Let(Rule):
    """Keeps a value as it is at this line. The location tells apart two that have one name."""

    value: Formula
