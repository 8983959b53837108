"""A waterfall's rules, as data."""

from __future__ import annotations

from enum import StrEnum, auto
from typing import Annotated, TypeAlias

from attrs import frozen

from credit_dsl.base.errors import Location
from credit_dsl.base.units import Dimension
from credit_dsl.formulas.evaluation import Formula
from credit_dsl.schema.field_types import FieldType

Condition = Annotated[Formula, FieldType((Dimension.BOOLEAN,), "period.number > 4", live=True)]

INTEREST, PRINCIPAL, RECOVERIES = COLLECTIONS = (
    "collections.interest",
    "collections.principal",
    "collections.recoveries",
)


class Owed(StrEnum):
    """What a claim is for."""

    INTEREST = auto()
    PRINCIPAL = auto()
    RESIDUAL = auto()
    FEE = auto()
    DEPOSIT = auto()
    PLANNED = auto()
    HURDLE = auto()
    PURCHASE = auto()


NOTE_CLAIMS = (Owed.INTEREST, Owed.PRINCIPAL, Owed.RESIDUAL)
# A payment on each of these claims counts towards a broader one.
_PART_OF = {Owed.PLANNED: Owed.PRINCIPAL, Owed.HURDLE: Owed.RESIDUAL}


@frozen(cache_hash=True)
class Claim:
    payee: str
    owed: Owed

    @property
    def booked(self) -> Claim:
        """The claim that a payment counts towards: `A.planned` is principal."""
        return Claim(self.payee, _PART_OF[self.owed]) if self.owed in _PART_OF else self

    def __str__(self) -> str:
        return f"{self.payee}.{self.owed}" if self.booked.owed in NOTE_CLAIMS else self.payee


@frozen
class Group:
    """Claims that are paid in sequence, or pro rata to the amounts due."""

    members: tuple[Claim | Group, ...]
    pro_rata: bool

    @property
    def claims(self) -> tuple[Claim, ...]:
        parts = (each.claims if isinstance(each, Group) else (each,) for each in self.members)
        return tuple(claim for part in parts for claim in part)


@frozen
class Pay:
    location: Location
    accounts: tuple[str, ...]
    claims: tuple[Claim, ...]
    pro_rata: bool
    cap: Formula | None
    # The same claims, nested as the rule's brackets group them.
    order: Group


@frozen
class Cure(Pay):
    """A payment of no more than is needed to make a coverage test pass."""

    test: str


@frozen
class If:
    location: Location
    condition: Formula
    then: tuple[Rule, ...]
    otherwise: tuple[Rule, ...]


@frozen
class Let:
    """Records a value as it stands at this rule. Its location tells it from a `let` of the same name."""

    location: Location
    value: Formula


Rule: TypeAlias = Pay | If | Let


@frozen
class Waterfall:
    """Rules in order. Each `pay` already holds the accounts of the `from` around it."""

    rules: tuple[Rule, ...]
