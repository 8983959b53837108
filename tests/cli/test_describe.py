"""`describe`, and the reference that it writes."""

import json
import subprocess
import sys

from command_line import run
from support import ROOT


def test_the_reference_is_what_the_classes_say():
    # In a process of its own, because other tests add kinds.
    script = "from credit_dsl.cli.main import main; main()"
    made = subprocess.run(
        [sys.executable, "-c", script, "describe", "--format", "markdown"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert made.stdout == (ROOT / "docs" / "reference.md").read_text("utf-8"), "run: make docs"


def test_describe():
    assert "tranche " in run("describe").stdout
    said = run("describe", "cds").stdout
    assert all(
        each in said for each in ("protection: buy or sell (required)", "cs01([quote], [issuer]): money")
    )
    (deal,) = json.loads(run("describe", "deal", "--format", "json").stdout)["kinds"]
    assert "period.is_last" in [each["name"] for each in deal["state"]]
    assert "did you mean tranche?" in run("describe", "tranch").stderr
