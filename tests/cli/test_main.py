"""What all commands share, and what only a real process shows."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from subprocess import PIPE

import pytest
from command_line import COMMAND, run


@pytest.mark.parametrize("command", ["check", "price", "graph", "cashflows x", "reprice x"])
@pytest.mark.parametrize(("file", "code"), [("absent", "file"), ("folder", "file"), ("binary", "encoding")])
def test_a_file_that_cannot_be_read(command, file, code):
    Path("binary").write_bytes(bytes(range(256)))
    Path("folder").mkdir()
    name, *rest = command.split()
    result = run(name, file, *rest)
    assert result.exit_code == 2
    assert f"error[{code}]" in result.stderr


def test_help_and_version():
    assert run("--version").stdout.startswith("credit-dsl 0.")
    for command in ("check", "price", "cashflows", "reprice", "graph"):
        assert command in run("--help").stdout
        assert "--scenario" in run(command, "--help").stdout


def test_check_imports_no_numba():
    Path("quiet.credit").write_text("use std.examples.desk\n")
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "check", "quiet.credit"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout == "quiet.credit: no errors\n"
    assert "lark" in done.stderr and "numba" not in done.stderr


def test_reprice_answers_line_by_line_until_its_reader_goes():
    command = [*COMMAND, "reprice", "sums.credit", "income"]
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    with (
        subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, bufsize=0, env=buffered) as process,
        ThreadPoolExecutor() as waiter,
    ):

        def ask(line):
            process.stdin.write(line)
            return json.loads(waiter.submit(process.stdout.readline).result(timeout=60))

        try:
            assert "error" in ask(b"\xff\xfe=1\n")
            assert ask(b"rate=2%\n")["results"]["income"]["value"] == 20_000
            process.stdout.close()
            process.stdin.write(b"rate=3%\n")
            assert (process.wait(timeout=60), process.stderr.read()) == (141, b"")
        finally:
            process.kill()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_output_that_cannot_be_written_is_an_error():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, "check", "sums.credit"], stdout=full, stderr=PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("credit-dsl: error: ") and done.stderr.count("\n") == 1


def test_only_a_first_run_says_that_it_compiles_and_a_pipe_gets_no_colour(tmp_path):
    first, second = (
        subprocess.run(
            [*COMMAND, "price", "desk.credit", "mezz.par_spread"],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")},
            capture_output=True,
            text=True,
            check=True,
        )
        for _ in range(2)
    )
    assert first.stderr.count("compiling") == 1 and second.stderr == ""
    assert first.stdout == second.stdout
    assert "bp" in first.stdout and "\x1b" not in first.stdout


def test_importing_the_package_never_looks_at_the_command_line():
    script = """
import gc, signal, sys
sys.argv = ["credit-dsl"]
import credit_dsl.cli.main
credit_dsl.loads("quote a = 1")
assert signal.getsignal(signal.SIGINT) is signal.default_int_handler and not gc.get_freeze_count()
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
