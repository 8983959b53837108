"""A waterfall's rules, as data."""

from __future__ import annotations

from enum import StrEnum, auto
from typing import TypeAlias

from attrs import frozen

from credit_dsl.errors import Location
from credit_dsl.formulas.evaluation import Formula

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


NOTE_CLAIMS = (Owed.INTEREST, Owed.PRINCIPAL, Owed.RESIDUAL)


@frozen(cache_hash=True)
class Claim:
    payee: str
    owed: Owed

    def __str__(self) -> str:
        return f"{self.payee}.{self.owed}" if self.owed in NOTE_CLAIMS else self.payee


@frozen
class Pay:
    location: Location
    accounts: tuple[str, ...]
    claims: tuple[Claim, ...]
    pro_rata: bool
    cap: Formula | None


@frozen
class If:
    location: Location
    condition: Formula
    then: tuple[Rule, ...]
    otherwise: tuple[Rule, ...]


@frozen
class Let:
    """Keeps a value as it is at this line. The location tells apart two that have one name."""

    location: Location
    value: Formula


Rule: TypeAlias = Pay | If | Let


@frozen
class Waterfall:
    """Rules in order. Each `pay` already holds the accounts of the `from` around it."""

    rules: tuple[Rule, ...]
