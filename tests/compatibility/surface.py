"""Print the public surface, one name to a line."""

import inspect
import json
import os
import tempfile
import typing
from enum import Enum
from pathlib import Path

import typer
from support import codes_in_source
from typer.testing import CliRunner

import credit_dsl
from credit_dsl import extending
from credit_dsl.base.resources import LIBRARY
from credit_dsl.cli.application import application
from credit_dsl.schema.kinds import KINDS
from credit_dsl.schema.members import FUNCTIONS, Role, members_of
from credit_dsl.terms.deals.rules import COLLECTIONS

DEAL = """valuation_date undated
quote rate = 1%
issuer A { recovery: 40%, discount: 3%, spreads: { 5Y: rate } }
cds c { reference: A, discount: 3%, protection: buy, notional: USD 1m, coupon: 1%, maturity: 5Y }
assert rate > 2%
assert 1 / (rate - 1%) > 0
"""
JSON_COMMANDS = [
    "check a.credit",
    "price a.credit c.pv",
    "cashflows a.credit c",
    "risk a.credit",
    "reprice a.credit c.pv",
    "grid a.credit c.pv --vary rate=1%,2%",
    "explain a.credit c.pv",
    "diff a.credit b.credit c.pv",
    "describe cds",
]


def callable_names(name, function):
    yield name
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name} argument {each.name}" + (
            f" at {place}" if each.kind is each.POSITIONAL_OR_KEYWORD else ""
        )


def python():
    for name in extending.__all__:
        item, path = getattr(extending, name), f"python extending.{name}"
        yield from callable_names(path, item) if inspect.isfunction(item) else [path]
    yield from (f"code {code}" for code in codes_in_source())
    for name in credit_dsl.__all__:
        item = getattr(credit_dsl, name)
        if inspect.isfunction(item):
            yield from callable_names(f"python {name}", item)
            continue
        yield f"python {name}"
        for key, member in vars(item).items():
            if not key.startswith("_"):
                path = f"python {name}.{key}"
                yield from callable_names(path, member) if inspect.isfunction(member) else [path]


def choices(hint):
    for each in (hint, *typing.get_args(hint)):
        if inspect.isclass(each) and issubclass(each, Enum):
            yield from (choice.value for choice in each)


def commands():
    app = application()
    hints = {each.name: typing.get_type_hints(each.callback) for each in app.registered_commands}
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        for each in command.params:
            for flag in (flag for flag in each.opts if flag.startswith("-")):
                yield f"command {name} {flag}"
                yield from (
                    f"command {name} {flag} {choice}" for choice in choices(hints[name].get(each.name))
                )


def keys(prefix, value):
    if isinstance(value, list):
        for item in value:
            yield from keys(prefix, item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{prefix}/{key}"
            # A tree repeats its keys at every depth.
            if f"/{key}" not in prefix:
                yield from keys(f"{prefix}/{key}", item)


def json_keys():
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        Path("a.credit").write_text(DEAL)
        Path("b.credit").write_text(DEAL.replace("rate = 1%", "rate = 2%"))
        for command in JSON_COMMANDS:
            said = (
                CliRunner()
                .invoke(application(), f"{command} --format json", input="rate=2%\nwrong=1\n")
                .stdout
            )
            assert said, command
            for line in said.splitlines():
                yield from keys(f"json {command.split()[0]} ", json.loads(line))
        os.chdir(LIBRARY)


def members(prefix, owner):
    for live in (False, True):
        for name, member in members_of(owner, live=live).items():
            if member.role in (Role.MEASURE, Role.STATE):
                yield (path := f"{prefix} {'state' if live else 'measure'} {name}")
                yield from (
                    f"{path} argument {each} at {place}" for place, each in enumerate(member.parameters)
                )


def language():
    for owner in (FUNCTIONS, "period", "collateral", *COLLECTIONS):
        yield from members(owner, owner)
    for kind in KINDS.values():
        yield f"kind {kind.name} first {kind.first_field.name}"
        for field in kind.fields.values():
            yield f"kind {kind.name} field {field.name}"
            if field.field_type.of and issubclass(field.field_type.of, Enum):
                yield from (
                    f"kind {kind.name} field {field.name} choice {each.value}" for each in field.field_type.of
                )
        yield from members(f"kind {kind.name}", kind.cls)
    for module in sorted(LIBRARY.glob("*.credit")):
        program = credit_dsl.loads(f"valuation_date undated\nuse std.{module.stem}")._engine.base.program
        yield from (f"library {module.stem} {name}" for name in program.names)


if __name__ == "__main__":
    print("\n".join(sorted({*python(), *commands(), *json_keys(), *language()})))
