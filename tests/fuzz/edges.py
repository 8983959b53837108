"""Sets each kind's numeric fields to their edges, and reads every measure that could feel it.

The suite runs a sample. For all of it, or for some kinds: `cd tests; python -m fuzz.edges [KIND ...]`.
"""

import math
import random
import re
import signal
import sys
import traceback
import warnings
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from support import ROOT

import credit_dsl
from credit_dsl.base.units import Dimension, Style
from credit_dsl.binding.overview import _everything
from credit_dsl.language.resolving.paths import show_path
from credit_dsl.schema.kinds import KINDS
from credit_dsl.schema.members import Role

SECONDS = 3
_ROUNDING = 1e-9
_PROBABILITY = re.compile(r"survival|(\w+_)?probability")
_NEVER_NEGATIVE = re.compile(r"\w*(std_error|standard_error|balance|expected_loss|hazard_at)")
_NUMERIC = {Dimension.NUMBER, Dimension.MONEY, Dimension.TENOR}


class Setting(NamedTuple):
    kind: str
    file: object
    changes: dict
    readings: tuple


def deal_files():
    files = [*ROOT.glob("library/examples/*.credit"), *ROOT.glob("tests/deals/**/*.credit")]
    return sorted([*files, *ROOT.glob("tests/fuzz/*.credit")], key=lambda each: (each.stat().st_size, each))


def edges(field_type, currency="USD"):
    """As they would be written: the ends of the range and just inside them, zero, tiny and huge."""
    if Dimension.TENOR in field_type.dimensions:
        return ["0D", "0.001Y", "1D", "200Y"]
    if Dimension.MONEY in field_type.dimensions:
        return [f"{currency} {each}" for each in ("0", "0.001", "1e15")]
    nudge = 1 if field_type.whole else 1e-9
    found = {0, nudge, 10, 1e6, -0.5}
    for words, limit in field_type.range.limits():
        found |= {limit, limit + (nudge if words in ("at least", "above") else -nudge)}
    found = sorted(filter(field_type.range.holds, found))
    if field_type.whole:
        # Larger counts only take longer.
        return [str(int(each)) for each in found if each == int(each) and each < 1000]
    return [f"{each:.12g}" if field_type.style is Style.PLAIN else f"{100 * each:.12g}%" for each in found]


def _readings(block):
    for member in block.with_role(Role.MEASURE):
        needed = [each.field_type.example for each in member.parameters.values() if each.required]
        if all(needed):
            yield f"{show_path(block.path)}.{member.name}" + (f"({', '.join(needed)})" if needed else "")


def _nearest_readings(block, users):
    """Its own measures. One with none is read through the nearest block that holds or names it."""
    waiting = [block]
    for each in waiting:
        if found := tuple(_readings(each)):
            return found
        waiting += [user for user in (*users.get(each.path, ()), each.parent) if user and user not in waiting]
    return ()


def _values(context, block, field):
    """The path to set, and its edges. A table has one entry moved, and a list is cut to one."""
    path, field_type = (*block.path, field.name), field.field_type
    currencies = (context.definition(each.path).unit.currency for each in block.slots.values())
    currency = next(filter(None, currencies), "USD")
    if _NUMERIC & set(field_type.dimensions):
        return edges(field_type, currency)
    if field_type.item and _NUMERIC & set(field_type.item.dimensions) and context.slot(path):
        form = f"{{{{ {field_type.key.example}: {{}} }}}}" if field_type.key else "[{}]"
        return [form.format(each) for each in edges(field_type.item, currency)]
    return []


def settings(files):
    """Each field of each kind in the files, once: in the first block that gives it, else the first of all."""
    chosen, reached = {}, set()
    for file in files:
        context = credit_dsl.load(file)._context
        blocks = [block for _, block in _everything(context) if block]
        users = {}
        for block in blocks:
            for site in block.slots.values():
                if named := context.target(site.path):
                    users.setdefault(named.path, []).append(block)
        for block in blocks:
            if not (readings := _nearest_readings(block, users)):
                continue
            reached.add(block.kind.name)
            for field in block.kind.fields.values():
                key, given = (block.kind.name, field.name), field.name in block.slots
                if field.nested or (key in chosen and chosen[key][0] >= given):
                    continue
                path = show_path((*block.path, field.name))
                found = [Setting(key[0], file, {path: v}, readings) for v in _values(context, block, field)]
                chosen[key] = given, found
    return [each for _, found in chosen.values() for each in found], reached


def numbers(value):
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list):
        return [number for each in value for number in numbers(each)]
    return [value] if isinstance(value, float) else []


def assert_located(problem):
    assert str(problem)
    for each in problem.diagnostics:
        assert each.code
        assert each.location.line >= 1
        quoted = re.search(r"(?i)\bnan\b", each.location.source.text)
        assert quoted or not re.search(r"\bnan\b", each.message), each.message


def assert_sensible(expression, value):
    name = expression.split("(")[0].split(".")[-1]
    for number in numbers(value):
        assert math.isfinite(number), f"{name} is {number}"
        if _PROBABILITY.fullmatch(name):
            assert -_ROUNDING <= number <= 1 + _ROUNDING, f"{name} is {number}"
        if _NEVER_NEGATIVE.fullmatch(name):
            assert number >= -_ROUNDING, f"{name} is {number}"


def try_setting(book, setting):
    """How many readings had a value. Raises at anything but a sensible value or a located error."""
    values = 0
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            with book.what_if(setting.changes):
                for expression in setting.readings:
                    try:
                        assert_sensible(expression, book[expression])
                        values += 1
                    except credit_dsl.CreditError as problem:
                        assert_located(problem)
                    except BaseException as problem:
                        problem.add_note(expression)
                        raise
        except credit_dsl.CreditError as problem:
            assert_located(problem)
    return values


class _TooSlowError(BaseException):
    pass


def _stop(*_):
    raise _TooSlowError


def main(kinds):
    found, reached = settings(deal_files())
    found = [each for each in found if not kinds or each.kind in kinds]
    random.Random(1).shuffle(found)
    print(len(found), "settings. Kinds not reached:", sorted(set(KINDS) - reached), flush=True)
    signal.signal(signal.SIGVTALRM, _stop)
    books, counts = {}, Counter()
    for number, setting in enumerate(found, 1):
        book = books[setting.file] = books.get(setting.file) or credit_dsl.load(setting.file)
        signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS)
        try:
            values = try_setting(book, setting)
            counts.update(values=values, priced=bool(values), refused=not values)
        except (Exception, _TooSlowError) as problem:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            counts[type(problem).__name__] += 1
            del books[setting.file]
            frames = [f for f in traceback.extract_tb(problem.__traceback__) if "credit_dsl" in f.filename]
            place = f"{frames[-1].filename.split('credit_dsl/')[-1]}:{frames[-1].lineno}" if frames else ""
            notes = getattr(problem, "__notes__", "")
            print(number, repr(problem)[:110], place, setting.file.name, setting.changes, notes, flush=True)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        if number % 250 == 0 or number == len(found):
            print(number, dict(counts), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
