"""Check a waterfall's rules, and turn them into code that builds them."""

from __future__ import annotations

from collections.abc import Callable

from attrs import evolve

from credit_dsl.base.caches import Cache
from credit_dsl.base.errors import Location, StableLocation
from credit_dsl.base.units import Dimension, Unit
from credit_dsl.formulas.code import Apply, Code, Constant, Deferred, State
from credit_dsl.formulas.operations import make_list
from credit_dsl.language.checking import claims
from credit_dsl.language.checking.checker import Checker
from credit_dsl.language.checking.ir import Typed
from credit_dsl.language.parsing import syntax
from credit_dsl.schema.field_types import LiveMoney, field_type_of
from credit_dsl.terms.deals.rules import Waterfall
from credit_dsl.waterfall.interpreter import rules
from credit_dsl.waterfall.interpreter.known_values import kept_value

Accounts = tuple[str, ...]


def _build(cls: Callable[..., object], location: Location, *parts: object) -> Code:
    codes = (
        part if isinstance(part, Apply | Deferred) else Constant(part)
        for part in (StableLocation.of(location), *parts)
    )
    return Apply(cls, tuple(codes), location)


def check_waterfall(checker: Checker, waterfall: syntax.Rules) -> Typed:
    steps = _sequence(checker, waterfall.rules, None, waterfall.location)
    return Typed(Apply(Waterfall, (steps, Constant(Cache())), waterfall.location), Unit(Dimension.INTERNAL))


def _sequence(
    checker: Checker, written: tuple[syntax.Rule, ...], accounts: Accounts | None, at: Location
) -> Code:
    return Apply(make_list, tuple(_rules(checker, written, accounts)), at)


def _rules(checker: Checker, written: tuple[syntax.Rule, ...], accounts: Accounts | None) -> list[Code]:
    codes = []
    for rule in written:
        match rule:
            case syntax.Invalid():
                checker.builder.add_errors([rule.cause])
            case syntax.Draw():
                names = (claims.account(checker, account) for account in rule.accounts)
                codes += _rules(checker, rule.rules, tuple(dict.fromkeys(filter(None, names))))
            case syntax.Pay():
                codes.append(_pay(checker, rule, accounts))
            case syntax.If():
                condition = checker.expect(rule.condition, field_type_of(bool), "what follows if")
                branches = (
                    _sequence(checker, each, accounts, rule.location) for each in (rule.then, rule.otherwise)
                )
                codes.append(_build(rules.If, rule.location, Deferred(condition.code), *branches))
            case syntax.Let():
                value = checker.check(rule.value)
                if value.live:
                    codes.append(_build(rules.Let, rule.location, Deferred(value.code)))
                    value = value._replace(
                        code=Apply(
                            kept_value, (State(), Constant(StableLocation.of(rule.location))), rule.location
                        )
                    )
                checker = evolve(checker, variables={**checker.variables, rule.name: value})
    return codes


def amount(checker: Checker, expression: syntax.Expr, name: str) -> Deferred:
    """Money in the deal's currency, evaluated when the rule runs."""
    value = checker.expect(expression, field_type_of(LiveMoney), name)
    currency = checker.deal and checker.context.currency(checker.deal.path)
    if currency and value.unit.currency not in (None, currency):
        message = f"{name} is in {value.unit.currency}, but the deal is in {currency}"
        checker.builder.fail(
            "currency", message, expression.location, "use one currency: none is ever converted"
        )
    return Deferred(value.code)


def _pay(checker: Checker, rule: syntax.Pay, accounts: Accounts | None) -> Code:
    if accounts is None:
        message = f"this {'cure' if rule.test else 'pay'} has no account to draw on"
        hint = "put it inside: from collections.interest { ... }"
        checker.builder.fail("waterfall", message, rule.location, hint)
    order = claims.order(checker, rule, accounts or ())
    cap = amount(checker, rule.cap, "the amount after up to") if rule.cap else None
    parts = (accounts, order, cap)
    if rule.test:
        return _build(rules.Cure, rule.location, *parts, claims.test(checker, rule.test))
    return _build(rules.Pay, rule.location, *parts)
