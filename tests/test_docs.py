"""Run every example in README.md and docs/*.md.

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
"""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest
from command_line import run
from support import ROOT

import credit_dsl

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^( *)```(.*)\n((?:.*\n)*?)\1```$", re.MULTILINE)


def blocks(page):
    text = page.read_text(encoding="utf-8")
    for found in FENCE.finditer(text):
        body = re.sub(f"(?m)^{found[1]}", "", found[3])
        yield f"{page.name}:{text.count(chr(10), 0, found.start()) + 1}", found[2].split() or [""], body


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = FENCE.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", prose)
    assert [each for each in targets if not (page.parent / each).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []
