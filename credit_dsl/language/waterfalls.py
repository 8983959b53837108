"""Check a waterfall's rules, and turn them into code that builds them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from attrs import evolve

from credit_dsl.errors import Location, listed, suggest
from credit_dsl.formulas.code import Apply, Code, Constant, Deferred, State
from credit_dsl.formulas.operations import make_list
from credit_dsl.language import references, syntax
from credit_dsl.language.blocks import Block
from credit_dsl.language.drafts import Typed
from credit_dsl.language.expressions import Checker
from credit_dsl.language.paths import Ref
from credit_dsl.schema.shapes import LiveMoney, shape_of
from credit_dsl.terms import rules
from credit_dsl.terms.deals import Account, Fee, Note
from credit_dsl.terms.rules import NOTE_CLAIMS, Claim, Owed
from credit_dsl.units import Family, Unit

Accounts = tuple[str, ...]


def _kept_value(state: Any, location: Location) -> Any:
    return state.kept[location]


def _build(cls: Callable[..., Any], location: Location, *parts: Any) -> Code:
    codes = (part if isinstance(part, Apply | Deferred) else Constant(part) for part in (location, *parts))
    return Apply(cls, tuple(codes), location)


def check_waterfall(checker: Checker, waterfall: syntax.Rules) -> Typed:
    steps = _sequence(checker, waterfall.rules, None, waterfall.location)
    return Typed(Apply(rules.Waterfall, (steps,), waterfall.location), Unit(Family.INTERNAL))


def _sequence(
    checker: Checker, written: tuple[syntax.Rule, ...], accounts: Accounts | None, at: Location
) -> Code:
    return Apply(make_list, tuple(_rules(checker, written, accounts)), at)


def _rules(checker: Checker, written: tuple[syntax.Rule, ...], accounts: Accounts | None) -> list[Code]:
    codes = []
    for rule in written:
        match rule:
            case syntax.Invalid():
                checker.draft.add_errors([rule.cause])
            case syntax.Draw():
                names = (_account(checker, account) for account in rule.accounts)
                codes += _rules(checker, rule.rules, tuple(dict.fromkeys(filter(None, names))))
            case syntax.Pay():
                codes.append(_pay(checker, rule, accounts))
            case syntax.If():
                condition = checker.expect(rule.condition, shape_of(bool), "what follows if")
                branches = (
                    _sequence(checker, each, accounts, rule.location) for each in (rule.then, rule.otherwise)
                )
                codes.append(_build(rules.If, rule.location, Deferred(condition.code), *branches))
            case syntax.Let():
                value = checker.check(rule.value)
                if value.live:
                    codes.append(_build(rules.Let, rule.location, Deferred(value.code)))
                    value = value._replace(
                        code=Apply(_kept_value, (State(), Constant(rule.location)), rule.location)
                    )
                checker = evolve(checker, kept={**checker.kept, rule.name: value})
    return codes


def _own_block(checker: Checker, expression: syntax.Expr) -> Block | str | None:
    """A block of this deal or a built-in account. "" if it is neither, and None if already reported."""
    place = references.resolve(checker, expression)
    if isinstance(place, references.BuiltIn):
        return place.name if place.name in rules.COLLECTIONS else ""
    if not isinstance(place, Ref):
        return None if place.unit.is_unknown else ""
    block, site = place.case.target(place.path), place.case.site(place.path)
    if (block and not block.kind.fields) or (site and isinstance(site.value, syntax.Invalid)):
        checker.draft.read(place)
        return None
    return block if block and block.parent is checker.deal else ""


def _names(checker: Checker, *classes: type) -> list[str]:
    children = checker.deal.children() if checker.deal else []
    return [str(child.path[-1]) for child in children if issubclass(child.kind.cls, classes)]


def _account(checker: Checker, expression: syntax.Expr) -> str | None:
    found = _own_block(checker, expression)
    if isinstance(found, Block) and found.kind.cls is Account:
        return str(found.path[-1])
    if found is None or (isinstance(found, str) and found):
        return found
    hint = f"draw on {listed([*rules.COLLECTIONS, *_names(checker, Account)])}"
    checker.draft.fail(
        "waterfall", f"{expression.location.text} is not an account", expression.location, hint
    )
    return None


def _claim(checker: Checker, expression: syntax.Expr) -> Claim | None:
    draft, payee, last = checker.draft, expression, None
    is_pair = isinstance(expression, syntax.Access) and len(expression.steps) == 1
    if is_pair and isinstance(expression, syntax.Access) and expression.base.location.text != "collections":
        payee, last = expression.base, expression.steps[0]
    found = _own_block(checker, payee)
    if found is None:
        return None
    if isinstance(found, str) and found and not last:
        return Claim(found, Owed.DEPOSIT)
    name, cls = (str(found.path[-1]), found.kind.cls) if isinstance(found, Block) else ("", None)
    if cls is Note and last and last.arguments is None and last.key in NOTE_CLAIMS:
        return Claim(name, Owed(str(last.key)))
    if cls in (Fee, Account) and not last:
        return Claim(name, Owed.FEE if cls is Fee else Owed.DEPOSIT)
    hint = "pay a fee, an account, or a note's interest, principal or residual"
    if cls is Note:
        hint = suggest(expression.location.text if last else "", [f"{name}.{owed}" for owed in NOTE_CLAIMS])
    elif cls in (Fee, Account):
        hint = f"write: pay {name}"
    draft.fail(
        "waterfall", f"{expression.location.text} is not a claim on this deal", expression.location, hint
    )
    return None


def _has_no_limit(checker: Checker, claim: Claim) -> bool:
    account = checker.deal and checker.case.block((*checker.deal.path, claim.payee))
    return claim.owed is Owed.RESIDUAL or (
        claim.owed is Owed.DEPOSIT and not (account and account.field_site("target"))
    )


def amount(checker: Checker, expression: syntax.Expr, name: str) -> Deferred:
    """Money in the deal's currency, evaluated when the rule runs."""
    value = checker.expect(expression, shape_of(LiveMoney), name)
    currency = checker.deal and checker.case.currency(checker.deal.path)
    if currency and value.unit.currency not in (None, currency):
        message = f"{name} is in {value.unit.currency}, but the deal is in {currency}"
        checker.draft.fail(
            "currency", message, expression.location, "use one currency: none is ever converted"
        )
    return Deferred(value.code)


def _pay(checker: Checker, rule: syntax.Pay, accounts: Accounts | None) -> Code:
    draft, claims = checker.draft, list[Claim]()
    if accounts is None:
        hint = "put it inside: from collections.interest { ... }"
        draft.fail("waterfall", "this pay has no account to draw on", rule.location, hint)
    for expression in rule.claims:
        claim, place = _claim(checker, expression), expression.location
        if claim is None:
            continue
        if claim in claims:
            draft.fail("duplicate", f"{claim} is paid twice in one rule", place, "name it once")
        elif claim.owed is Owed.DEPOSIT and claim.payee in (accounts or ()):
            draft.fail("waterfall", f"{claim} would be paid from itself", place, "take it out of the from")
        elif rule.pro_rata and _has_no_limit(checker, claim):
            message = f"{claim} takes all there is, so it has no amount due to share by"
            draft.fail("waterfall", message, place, "pay it in a rule of its own, with up to")
        claims.append(claim)
    cap = amount(checker, rule.cap, "the amount after up to") if rule.cap else None
    return _build(rules.Pay, rule.location, accounts, tuple(claims), rule.pro_rata, cap)
