"""Run `credit-dsl`: in this process, which is quick, or in one of its own."""

import sys

from typer.testing import CliRunner

from credit_dsl.cli.application import application

COMMAND = [sys.executable, "-c", "from credit_dsl.cli.main import main; main()"]


def run(*arguments, stdin=""):
    """The result has exit_code, stdout, stderr, and output for the two together."""
    words = list(map(str, arguments))
    return CliRunner().invoke(
        application(), words, input=stdin, catch_exceptions=False, prog_name="credit-dsl"
    )
