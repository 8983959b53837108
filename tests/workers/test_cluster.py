"""Against a real scheduler and workers, on loopback."""

import json
import socket
import subprocess
import sys
import time

import pytest
from command_line import run
from support import refusal

import credit_dsl
from credit_dsl.base.progress import tracker
from credit_dsl.workers import cluster


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture
def dask(tmp_path):
    """Start a Dask process, in a folder that holds no deal."""
    started = []
    (elsewhere := tmp_path / "elsewhere").mkdir()

    def start(*words):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        started.append(subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def test_a_cluster_gives_the_same_bits_even_if_it_loses_a_worker(
    dask, folder, request, monkeypatch, tmp_path
):
    distributed = pytest.importorskip("distributed")
    address, book = free_address(), credit_dsl.load(folder / "deal.credit")
    scheduler = dask("scheduler", "--port", address.rpartition(":")[2])

    def small():
        return book.grid("pd", {"n": [1]}, scheduler=address)

    with distributed.Client(address, timeout=60, set_as_default=False) as client:
        assert "has no workers" in refusal(small)[0].message
        options = ("--nthreads", "1", "--no-nanny", "--local-directory", str(tmp_path))
        workers = [dask("worker", address, *options) for _ in range(2)]
        client.wait_for_workers(2, timeout=60)
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "version", lambda name: "99.0")
        assert "and this is 99.0" in refusal(small)[0].message
    mean = "copula.mean(clo.senior.loss)"
    priced = run("price", folder / "deal.credit", mean, "--scheduler", address, "--format", "json")
    assert json.loads(priced.stdout)["results"][mean]["value"] == book[mean]
    request.getfixturevalue("agrees")(scheduler=address)

    def killing(process):
        def track(steps, label):
            yield from steps[:2]
            process.kill()
            yield from steps[2:]

        token = tracker.set(track)
        try:
            return book.grid(mean, seeds, scheduler=address)
        finally:
            tracker.reset(token)

    seeds = {"copula.seed": range(1, 41)}
    assert killing(workers[0]) == book.grid(mean, seeds)
    assert workers[0].wait(5)
    assert "stopped answering" in refusal(killing, scheduler)[0].message


def test_an_unreachable_scheduler_is_a_prompt_error(folder, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_TIMEOUT", 0.3)
    started, result = time.monotonic(), run("check", folder / "deal.credit", "--scheduler", free_address())
    assert result.exit_code == 2 and "error[workers]: no Dask scheduler answers" in result.stderr
    assert time.monotonic() - started < 20


def test_without_dask_the_error_says_how_to_install_it(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = run("price", folder / "deal.credit", "--scheduler", free_address())
    assert result.exit_code == 2 and "pip install 'credit-dsl[dask]'" in result.stderr
