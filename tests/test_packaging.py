"""The wheel holds all that the product needs, and the pins are portable."""

import re
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import PathDistribution

from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import ROOT


def test_the_wheel_runs_outside_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path)
        assert "credit_dsl/py.typed" in archive.namelist()
    (script,) = PathDistribution(next(tmp_path.glob("*.dist-info"))).entry_points
    (tmp_path / "mine.credit").write_text("use std.examples.desk\n")
    program = (
        "from credit_dsl.base.resources import GRAMMAR, LIBRARY; print(GRAMMAR); print(LIBRARY);"
        f"import {script.module}; {script.module}.{script.attr}()"
    )
    command = [sys.executable, "-c", program, "price", "mine.credit", "acme_5y"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    grammar, library, priced = done.stdout.splitlines()
    assert grammar.startswith(str(tmp_path.resolve())) and library.startswith(str(tmp_path.resolve()))
    assert (script.name, priced) == ("credit-dsl", "acme_5y  120.00bp")


def test_every_dependency_is_pinned_by_name_and_version_only():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    assert [line for line in lines if not re.fullmatch(r"[\w.-]+==[\w.]+", line)] == []
    pins = {canonicalize_name(name): version for name, version in (line.split("==") for line in lines)}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [
        each for name, extra in project["optional-dependencies"].items() if name != "all" for each in extra
    ]
    for needed in map(Requirement, project["dependencies"] + extras):
        assert pins[canonicalize_name(needed.name)] in needed.specifier


def test_the_extra_all_has_every_feature():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert Requirement(extras["all"][0]).extras == set(extras) - {"all", "dev"}
