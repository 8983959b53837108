"""Run every example in README.md and under docs/, and check the links and source paths of every page.

A page's fenced blocks run from top to bottom, in one empty working folder. The word after the fence says how.

    credit               A complete deal file. It must load, and its asserts must pass.
    credit NAME.credit   The same, and saved under that name for the blocks below it.
    credit ... mistake   A deliberate mistake: it must be refused, or fail an assert. It may have a name too.
    csv NAME.csv         Saved under that name. Put it above the deal that reads it.
    python               Run. The blocks of a page share their variables. With `>>>`, it is run as a doctest.
    console              Each `$ credit-dsl ...` line is run, and must print the lines below it, standard
                         output and standard error together. `...` stands for any text or lines.
                         `$ echo "TEXT" | credit-dsl ...` gives it input. `$ echo $?` shows the exit status;
                         a command that it does not follow may end with any.
    text, sh, json       Not run. Any other word, or none, fails the test.

Readers do not see a block's name, so give it in the text as well. library/ is there, as in a checkout.

A source path in backticks starts from the repository or from credit_dsl/, and a folder's ends in a slash.
"""

import doctest
import functools
import re
import shlex
import shutil
from collections import Counter
from pathlib import Path

import pytest
from command_line import run
from support import ROOT

import credit_dsl
from credit_dsl.base.resources import GRAMMAR
from credit_dsl.cli.reference import sections
from credit_dsl.schema import catalogue

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
FENCE = re.compile(r"^( *)```(.*)\n((?:.*\n)*?)\1```$", re.MULTILINE)
CODE = re.compile(r"`([^`]+)`")
# A Python or configuration file, or any name in lower case that goes through a folder.
SOURCE_PATH = re.compile(r"\w+\.(py|toml|lark)|[a-z_]+/[\w./-]*")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


every_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


def blocks(page):
    text = page.read_text(encoding="utf-8")
    for found in FENCE.finditer(text):
        body = re.sub(f"(?m)^{found[1]}", "", found[3])
        yield f"{name_of(page)}:{text.count(chr(10), 0, found.start()) + 1}", found[2].split() or [""], body


def run_deal(place, body, name, is_mistake):
    try:
        book = credit_dsl.load(name) if name else credit_dsl.loads(body)
        problems = [each.message for each in book.check() if not each.passed]
    except credit_dsl.CreditError as problem:
        problems = [str(problem)]
    assert bool(problems) == is_mistake, f"{place}: {problems or 'there is no mistake in it'}"


def run_python(place, body, variables):
    if not body.startswith(">>>"):
        exec(compile(body, place, "exec"), variables)
        return
    session = doctest.DocTestParser().get_doctest(body, variables, place, place, 0)
    said = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(session, out=said.append, clear_globs=False).failed, "".join(said)
    variables.update(session.globs)


def run_console(place, body):
    before, *commands = re.split(r"(?m)^\$ ", body)
    assert commands and not before, f"{place}: a console block starts with $"
    status = None
    for command in commands:
        line, _, shown = command.partition("\n")
        words, given = shlex.split(line), ""
        if words == ["echo", "$?"]:
            printed = str(status)
        else:
            if words[0] == "echo" and words[2] == "|":
                given, words = words[1] + "\n", words[3:]
            assert words[0] == "credit-dsl", f"{place}: only credit-dsl is run; use an sh block"
            result = run(*words[1:], stdin=given)
            printed, status = result.output, result.exit_code
        pattern = ".*".join(map(re.escape, shown.strip().split("...")))
        assert re.fullmatch(pattern, printed.strip(), re.DOTALL), f"{place}: $ {line}\n{printed}"


@every_page
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "library", tmp_path / "library")
    monkeypatch.chdir(tmp_path)
    variables = {}
    for place, (language, *marks), body in blocks(page):
        name = next((each for each in marks if "." in each), None)
        assert set(marks) <= {name, "mistake"}, f"{place}: unknown mark"
        if name:
            Path(name).write_text(body, encoding="utf-8")
        if language == "credit":
            run_deal(place, body, name, "mistake" in marks)
        elif language == "python":
            run_python(place, body, variables)
        elif language == "console":
            run_console(place, body)
        else:
            assert language in ("csv", "text", "sh", "json"), f"{place}: say what this block is"


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


@functools.cache
def anchors(page):
    """The anchors that GitHub gives a page's headings. A repeated heading is numbered from 1."""
    found, seen = set(), Counter()
    for heading in re.findall(r"(?m)^#+ +(.*)$", prose(page)):
        anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
        found.add(f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor)
        seen[anchor] += 1
    return found


def links(page):
    """Each relative link as it is written, with the file that it leads to and its anchor."""
    for link in re.findall(r"\]\((?!https?:)([^)]*)\)", CODE.sub("", prose(page))):
        file, _, anchor = link.partition("#")
        yield link, (page.parent / file).resolve() if file else page, anchor


def broken_links(page):
    return [
        link
        for link, file, anchor in links(page)
        if not file.is_file() or (anchor and anchor not in anchors(file))
    ]


def missing_paths(page):
    words = (word for code in CODE.findall(prose(page)) for word in code.split())
    paths = filter(SOURCE_PATH.fullmatch, words)
    return [each for each in paths if not ((ROOT / each).exists() or (ROOT / "credit_dsl" / each).exists())]


@every_page
def test_links_lead_to_a_file_and_a_heading(page):
    assert broken_links(page) == []


@every_page
def test_quoted_source_paths_exist(page):
    assert missing_paths(page) == []


def test_a_broken_link_or_path_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# Moody's `cds_index`\n## Risk\n## Risk\n"
        "[a](#moodys-cds_index) [b](page.md#risk-1) [`c`](gone.md) [d](page.md#gone) [e](#risk-2)\n"
        "`schema/members.py` `pricing/` `N/A` `pytest tests/gone.py` `gone/` `gone.py`\n"
    )
    assert broken_links(page) == ["gone.md", "page.md#gone", "#risk-2"]
    assert missing_paths(page) == ["tests/gone.py", "gone/", "gone.py"]


def test_the_index_lists_every_page():
    listed = {DOCS / "index.md", *(file for _, file, _ in links(DOCS / "index.md"))}
    assert [name_of(page) for page in PAGES if page not in listed] == []


@pytest.mark.parametrize("page", ["glossary.md", "references.md"])
def test_the_words_of_the_language_exist(page):
    """These pages quote only keywords, functions, kinds, and fields or measures as `kind.name`."""
    known = {"credit-dsl price", *re.findall(r'"([a-z_]+)"', GRAMMAR.read_text("utf-8"))}
    known |= {each.name.partition("(")[0] for each in catalogue.functions()}
    for kind in catalogue.all_kinds():
        names = (each.name.partition("(")[0] for entries in sections(kind).values() for each in entries)
        known |= {kind.name, *(f"{kind.name}.{name}" for name in names)}
    assert [word for word in CODE.findall(prose(DOCS / page)) if word not in known] == []
