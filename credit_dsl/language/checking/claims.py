"""Check what a rule names: the accounts that it draws on, the claims that it pays, the test that it cures."""

from __future__ import annotations

from credit_dsl.base.errors import Location, listed, suggest
from credit_dsl.language.checking.checker import BuiltIn, Checker
from credit_dsl.language.checking.ir import Typed
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Block, Ref
from credit_dsl.terms.deals import rules
from credit_dsl.terms.deals.coverage import CoverageTest
from credit_dsl.terms.deals.deals import Account, Note
from credit_dsl.terms.deals.support import Support
from credit_dsl.waterfall.interpreter.claims import DEFICIENCY, DEPOSIT, Claim, Gives, types_for
from credit_dsl.waterfall.interpreter.rules import Group


def _own_block(checker: Checker, expression: syntax.Expr) -> Block | str | None:
    """A block of this deal, or the name of a built-in account.

    It is "" if the expression is neither, and None if the expression has a mistake that is already reported.
    """
    place = checker.resolve(expression)
    if isinstance(place, BuiltIn):
        return place.name if place.name in rules.COLLECTIONS else ""
    if not isinstance(place, Ref):
        return None if isinstance(place, Typed) and place.unit.is_unknown else ""
    block, slot = place.context.target(place.path), place.context.slot(place.path)
    if (block and not block.kind.fields) or (slot and isinstance(slot.value, syntax.Invalid)):
        checker.builder.read(place)
        return None
    return block if block and block.parent is checker.deal else ""


def _names(checker: Checker, *classes: type) -> list[str]:
    children = checker.deal.children() if checker.deal else []
    return [str(child.path[-1]) for child in children if issubclass(child.kind.cls, classes)]


def _gives(checker: Checker, name: str) -> Gives:
    block = checker.deal and checker.context.block((*checker.deal.path, name))
    return lambda field: bool(block and block.field_slot(field))


def account(checker: Checker, expression: syntax.Expr) -> str | None:
    found = _own_block(checker, expression)
    if isinstance(found, Block) and issubclass(found.kind.cls, Account | Support):
        return str(found.path[-1])
    if found is None or (isinstance(found, str) and found):
        return found
    if isinstance(found, Block) and issubclass(found.kind.cls, Note) and "limit" in found.given:
        return str(found.path[-1])
    hint = f"draw on {listed([*rules.COLLECTIONS, *_names(checker, Account, Support)])}"
    hint += ", or give the note a limit" * (isinstance(found, Block) and issubclass(found.kind.cls, Note))
    checker.builder.fail(
        "waterfall", f"{expression.location.text} is not an account", expression.location, hint
    )
    return None


def test(checker: Checker, expression: syntax.Expr) -> str | None:
    found, place = _own_block(checker, expression), expression.location
    if isinstance(found, Block) and issubclass(found.kind.cls, CoverageTest):
        return str(found.path[-1])
    if found is not None:
        names = _names(checker, CoverageTest)
        hint = f"cure {listed(names)}" if names else "add an oc_test or an ic_test to the deal"
        checker.builder.fail("waterfall", f"{place.text} is not a test of this deal", place, hint)
    return None


def _claim(checker: Checker, expression: syntax.Expr) -> Claim | None:
    builder, place, payee, last = checker.builder, expression.location, expression, None
    is_pair = isinstance(expression, syntax.Access) and len(expression.steps) == 1
    if is_pair and isinstance(expression, syntax.Access) and expression.base.location.text != "collections":
        payee, last = expression.base, expression.steps[0]
    found = _own_block(checker, payee)
    if found is None:
        return None
    if isinstance(found, str) and found and not last:
        return Claim(found, DEPOSIT)
    name, types = (str(found.path[-1]), types_for(found.kind.cls)) if isinstance(found, Block) else ("", [])
    for each in types:
        is_named = last and last.arguments is None and last.key == each.word
        if not last if each.by_name_alone else is_named:
            if each.needs and not each.is_offered(_gives(checker, name)):
                field, example = each.needs
                hint = f"add {field}: {example} to the note"
                builder.fail("waterfall", f"{name} has no {field}", place, hint)
            return Claim(name, each)
    offered = claims_of(found) if isinstance(found, Block) else []
    hint = "pay a fee, an account, or a note's interest, principal or residual"
    if offered:
        hint = f"write: pay {name}" if offered == [name] else suggest(place.text if last else "", offered)
    builder.fail("waterfall", f"{place.text} is not a claim on this deal", place, hint)
    return None


def claims_of(payee: Block) -> list[str]:
    """What a rule may pay to a block, as it is written."""
    offered = (each for each in types_for(payee.kind.cls) if each.is_offered(payee.given.__contains__))
    return [str(Claim(str(payee.path[-1]), each)) for each in offered]


def order(checker: Checker, rule: syntax.Pay, accounts: tuple[str, ...]) -> Group:
    """A rule's claims. Brackets share inside a sequence, and go in turn inside a group that shares."""
    fail, seen = checker.builder.fail, list[Claim]()
    lenders = [name for name in _names(checker, Support) if name in accounts]

    def check(claim: Claim, place: Location, sharing: list[Claim] | None) -> None:
        gives = _gives(checker, claim.payee)
        is_share, takes_all = claim.owed.takes_a_share(gives), claim.owed.takes_all(gives)
        takes = "takes a share of what is left" if is_share else "takes all there is"
        if claim in seen or claim.booked in (sharing or ()):
            fail("duplicate", f"{claim} is paid twice in one rule", place, "name it once")
        elif claim.payee in accounts or (claim.owed is DEFICIENCY and rules.PRINCIPAL_ACCOUNT in accounts):
            fail("waterfall", f"{claim} would be paid from itself", place, "take it out of the from")
        elif is_share and rule.test:
            fail("waterfall", f"{claim} {takes}, so it cannot cure a test", place, "pay it with pay")
        elif (is_share or takes_all) and sharing is not None:
            message = f"{claim} {takes}, so it has no amount due to share by"
            fail("waterfall", message, place, "pay it in a rule of its own, with up to")
        elif (is_share or (takes_all and not rule.cap)) and lenders:
            message = f"{claim} {takes}, so it cannot draw on {lenders[0]}"
            fail("waterfall", message, place, f"pay it under a from that leaves out {lenders[0]}")

    def group(written: tuple[syntax.Expr, ...], pro_rata: bool, sharing: list[Claim] | None) -> Group:
        members: list[Claim | Group] = []
        sharing = [] if pro_rata and sharing is None else sharing
        for each in written:
            if isinstance(each, syntax.List):
                if pro_rata and len(written) == 1:
                    message = "inside a group that shares, brackets pay in turn, so nothing here would share"
                    fail("waterfall", message, each.location, "remove these brackets")
                members.append(group(each.items, not pro_rata, sharing))
            elif claim := _claim(checker, each):
                check(claim, each.location, sharing)
                members.append(claim)
                seen.append(claim)
                if sharing is not None:
                    sharing.append(claim.booked)
        return Group(tuple(members), pro_rata)

    return group(rule.claims, rule.pro_rata, None)
