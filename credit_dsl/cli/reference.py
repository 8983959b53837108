"""The schema as Markdown, for `describe` and for the manual.

`python -m credit_dsl.cli.reference FOLDER` writes the manual's reference, with a page for each family of
kinds. `make docs` runs it.
"""

from __future__ import annotations

import argparse
import inspect
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from credit_dsl import products as products
from credit_dsl import terms
from credit_dsl.base.errors import CreditError, Location, Source, error
from credit_dsl.base.files import write_atomically
from credit_dsl.language.checking.functions import FUNCTIONS
from credit_dsl.schema import catalogue
from credit_dsl.schema.catalogue import Entry
from credit_dsl.schema.kinds import Kind
from credit_dsl.terms.deals.rules import COLLECTIONS

_BUILT_IN = ("period", "collateral", *COLLECTIONS)
# Only a page that starts with this is ever replaced or removed, so a wrong folder loses nothing.
_GENERATED = "<!-- `make docs` writes this page from the source. Edit the source, and not this page. -->"
_KEY = (
    "A field that is *found* may be left out when one named curve fits.",
    "An argument in brackets is optional.",
)
_OTHER_FUNCTIONS = "Beside `min`, `max`, `abs`, `sum`, `exp`, `log`, `sqrt`, `all`, `any` and `count`."
_TITLES = {"cds": "CDS", "credit_var": "credit VaR"}


def sections(kind: Kind) -> dict[str, list[Entry]]:
    """A kind's fields, its measures, and the state that a waterfall's rules can read from it."""
    found = {"fields": catalogue.fields(kind), "measures": catalogue.measures(kind.cls)}
    state = catalogue.measures(kind.cls, live=True)
    if "waterfall" in kind.fields:
        state += [
            e._replace(name=f"{name}.{e.name}")
            for name in _BUILT_IN
            for e in catalogue.measures(name, live=True)
        ]
    return found | {"state": state}


def _table(headings: list[str], rows: Iterable[list[str]]) -> Iterator[str]:
    yield f"| {' | '.join(headings)} |"
    yield "|---" * len(headings) + "|"
    for cells in rows:
        yield "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"
    yield ""


def _entries(title: str, entries: list[Entry]) -> Iterator[str]:
    if title == "Field":
        rows = ([f"`{each.name}`", each.takes, each.default, each.help] for each in entries)
        return _table([title, "Takes", "Default", "Meaning"], rows)
    return _table(
        [title, "Gives", "Meaning"], ([f"`{each.name}`", each.takes, each.help] for each in entries)
    )


def _kind(kind: Kind) -> Iterator[str]:
    yield from (f"## {kind.name}", "", " ".join([catalogue.summary(kind), *catalogue.remarks(kind)]), "")
    for title, entries in zip(("Field", "Measure", "In a waterfall"), sections(kind).values(), strict=True):
        yield from _entries(title, entries) if entries else ()


def _links(kinds: list[Kind], page: str = "") -> str:
    return " ".join(f"[`{kind.name}`]({page}#{kind.name})" for kind in kinds)


def _kinds(kinds: list[Kind]) -> Iterator[str]:
    yield from (*_KEY, "", _links(kinds), "")
    for kind in kinds:
        yield from _kind(kind)


def _functions() -> Iterator[str]:
    yield from (_OTHER_FUNCTIONS, "")
    yield from _table(
        ["Function", "Meaning"], ([f"`{each.usage}`", each.help] for each in FUNCTIONS.values())
    )
    yield from _entries("Function", catalogue.functions())


def _text(*lines: str) -> str:
    return "\n".join(lines).rstrip()


def one_kind(kind: Kind) -> str:
    return _text(*_kind(kind))


def one_page(kinds: list[Kind]) -> str:
    """The whole reference, as `describe --format markdown` was released printing it."""
    summary = "Every kind, with its fields and measures. `make docs` writes this page from the classes."
    return _text("# Reference", "", summary, *_kinds(kinds), "## Functions", "", *_functions())


def _families() -> dict[str, list[Kind]]:
    """The built-in kinds, by the folder or module of `terms/` that holds their classes."""
    families: dict[str, list[Kind]] = {}
    for kind in catalogue.all_kinds():
        outside, _, inside = kind.cls.__module__.partition(f"{terms.__name__}.")
        if not outside:
            families.setdefault(inside.partition(".")[0], []).append(kind)
    return dict(sorted(families.items()))


def _summary(family: str) -> str:
    docstring = inspect.getdoc(sys.modules[f"{terms.__name__}.{family}"]) or ""
    return " ".join(docstring.split("\n\n")[0].split())


def pages() -> dict[str, str]:
    """The text of each page of the manual's reference, by its file's name."""
    texts, rows = {}, []
    for family, kinds in _families().items():
        title, page, summary = _TITLES.get(family, family.replace("_", " ")), f"{family}.md", _summary(family)
        texts[page] = _text(f"# Reference: {title}", "", summary, "", *_kinds(kinds))
        rows.append([f"[{title[0].upper()}{title[1:]}]({page})", summary, _links(kinds, page)])
    texts["functions.md"] = _text("# Reference: functions", "", *_functions())
    texts["index.md"] = _text(
        "# Reference",
        "",
        "Every kind, with its fields and measures. `credit-dsl describe KIND` prints the same in a terminal.",
        "The [functions](functions.md) have a page of their own.",
        "",
        *_table(["Family", "Covers", "Kinds"], rows),
    )
    return {name: f"{_GENERATED}\n\n{text}\n" for name, text in texts.items()}


def write_pages(folder: Path) -> None:
    """Bring a folder's reference up to date, and remove the pages of families that no longer exist."""
    texts = pages()
    folder.mkdir(parents=True, exist_ok=True)
    generated = {each for each in folder.glob("*.md") if each.read_bytes().startswith(_GENERATED.encode())}
    for path in (folder / name for name in texts):
        if path.exists() and path not in generated:
            message, place = f"{path} is not a page of the reference", Location(Source(str(path), ""))
            raise error("file", message, place, "move it, or name another folder")
    for name, text in texts.items():
        write_atomically(folder / name, text.encode())
    for path in generated:
        if path.name not in texts:
            path.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the reference, with a page for each family of kinds.")
    parser.add_argument("folder", type=Path)
    try:
        write_pages(parser.parse_args().folder)
    except (CreditError, OSError) as problem:
        parser.exit(2, f"{problem}\n")


if __name__ == "__main__":
    main()
