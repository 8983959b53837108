"""`credit-dsl check`"""

from __future__ import annotations

import re
from collections.abc import Iterator
from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated, NamedTuple
from xml.etree import ElementTree

import typer

from credit_dsl.base.errors import CreditError, Diagnostic, Location, distinct, error, given, truncated
from credit_dsl.base.files import deal_files_under
from credit_dsl.binding.overview import CheckResult
from credit_dsl.cli.options import (
    ASSERTION_FAILED,
    BAD_INPUT,
    QuotesOption,
    RootOption,
    ScenarioOption,
    SchedulerOption,
    SetOption,
    WorkersOption,
    open_book,
)
from credit_dsl.cli.output import (
    JsonObject,
    diagnostic_json,
    failed_asserts,
    failure_line,
    location_json,
    print_csv,
    print_diagnostics,
    print_json,
)
from credit_dsl.workers.choice import in_parallel


class CheckFormat(StrEnum):
    TABLE = auto()
    JSON = auto()
    CSV = auto()
    JUNIT = auto()


class _FileResult(NamedTuple):
    file: str
    errors: tuple[Diagnostic, ...]
    warnings: list[Diagnostic]
    results: list[CheckResult]

    @property
    def failures(self) -> list[CheckResult]:
        return failed_asserts(self.results)

    @property
    def status(self) -> int:
        return BAD_INPUT if self.errors else ASSERTION_FAILED if self.failures else 0


def deal_files(names: list[str], rules: list[Path]) -> Iterator[str]:
    """Expand each folder to the deal files in it and below it, except hidden files and the rules files."""
    for name in names:
        if not Path(name).is_dir():
            yield name
            continue
        found = deal_files_under(Path(name))
        deals = sorted(
            str(each) for each in found if each.resolve() not in [rule.resolve() for rule in rules]
        )
        if not deals:
            raise error(
                "file",
                f"there is no deal file in {name}",
                given("<folder>", name),
                "their names end in .credit",
            )
        yield from deals


def _check(
    file: str,
    settings: list[str] | None,
    scenario: str | None,
    quotes: Path | None,
    root: Path | None,
    rules: list[Path],
) -> _FileResult:
    try:
        with open_book(file, settings, scenario, quotes, root, rules=rules) as book:
            results = book.check()
            return _FileResult(
                file, distinct(d for each in results for d in each.diagnostics), book.warnings, results
            )
    except CreditError as problem:
        return _FileResult(file, tuple(problem.diagnostics), [], [])


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _print_summary(checked: _FileResult) -> None:
    for failure in checked.failures:
        print(failure_line(failure))
    passed = sum(each.passed for each in checked.results)
    parts = [_count(len(checked.errors), "error") if checked.errors else "no errors"]
    parts += [_count(len(checked.warnings), "warning")] * bool(checked.warnings)
    parts += [f"{passed} of {_count(len(checked.results), 'assert')} passed"] * bool(checked.results)
    print(f"{checked.file}: {', '.join(parts)}")


def _file_json(checked: _FileResult) -> JsonObject:
    return {
        "file": checked.file,
        "passed": not checked.status,
        "errors": [diagnostic_json(each) for each in checked.errors],
        "warnings": [diagnostic_json(each) for each in checked.warnings],
        "assertions": [
            location_json(r.location) | {"passed": r.passed, "message": r.message} for r in checked.results
        ],
    }


def _csv_rows(checked: _FileResult) -> list[list[object]]:
    findings: list[tuple[Location, str, str]] = [
        (each.location, each.severity, each.message) for each in (*checked.errors, *checked.warnings)
    ]
    findings += [
        (each.location, "passed" if each.passed else "failed", each.message) for each in checked.results
    ]
    return [[*location_json(place).values(), outcome, message] for place, outcome, message in findings]


def _junit(files: list[_FileResult]) -> str:
    root = ElementTree.Element("testsuites")
    for checked in files:
        suite = ElementTree.SubElement(root, "testsuite", name=checked.file)
        if not checked.results:
            testcase = ElementTree.SubElement(
                suite, "testcase", classname=checked.file, name="the file loads"
            )
            if checked.errors:
                problem = ElementTree.SubElement(testcase, "error", message=checked.errors[0].message)
                problem.text = "\n".join(map(str, checked.errors))
        for result in checked.results:
            place = result.location
            testcase = ElementTree.SubElement(
                suite,
                "testcase",
                classname=checked.file,
                name=place.text,
                file=place.file,
                line=str(place.line),
            )
            if not result.passed:
                problem = ElementTree.SubElement(
                    testcase, "error" if result.diagnostics else "failure", message=result.message
                )
                problem.text = "\n".join(map(str, result.diagnostics)) or f"{place!r}: {result.message}"
    for element in (root, *root):
        for attribute, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
            element.set(attribute, str(len(element.findall(f".//{tag}"))))
    ElementTree.indent(root)
    # XML 1.0 has no way to write a control character.
    return re.sub(
        r"[\x00-\x08\x0b-\x1f]", " ", ElementTree.tostring(root, "us-ascii", xml_declaration=True).decode()
    )


def check(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Deal files, or folders of them.")],
    rules: Annotated[
        list[Path] | None,
        typer.Option("--rules", metavar="FILE", help="Asserts for every deal. May be repeated."),
    ] = None,
    settings: SetOption = None,
    scenario: ScenarioOption = None,
    output: Annotated[
        CheckFormat, typer.Option("--format", help="How to print the results.")
    ] = CheckFormat.TABLE,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    quotes: QuotesOption = None,
    root: RootOption = None,
) -> None:
    """Report every mistake in the files, then test every assert."""
    done = []
    with in_parallel(workers, scheduler):
        for file in list(deal_files(files, rules or [])):
            done.append(checked := _check(file, settings, scenario, quotes, root, rules or []))
            print_diagnostics([*truncated(checked.errors), *checked.warnings])
            if output is CheckFormat.TABLE:
                _print_summary(checked)
    status = max(each.status for each in done)
    if output is CheckFormat.JSON:
        print_json({"passed": not status, "files": [_file_json(each) for each in done]})
    elif output is CheckFormat.CSV:
        print_csv(
            [
                ["file", "line", "column", "outcome", "message"],
                *(row for each in done for row in _csv_rows(each)),
            ]
        )
    elif output is CheckFormat.JUNIT:
        print(_junit(done))
    raise typer.Exit(status)
