"""Against a real scheduler and workers, started here on the loopback address."""

import json
import os
import shutil
import signal
import socket
import subprocess
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import pytest

from batch.boards import MIXED, Ran, start, verdicts, wait_until, write_sabotage
from pixelwire.batch import cluster

pytestmark = pytest.mark.skipif(not find_spec("distributed"), reason="Dask is absent: install [cluster]")

CHECK = ("check", "boards", "--expect", "boards/camera.toml", "--json")
PRIVATE = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, folder, cleanup):
        self._folder, self._cleanup = folder, cleanup
        self._modules = write_sabotage(folder / "modules")
        self.workers = {}
        contact = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", 0, "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        self.address = json.loads(contact.read_text())["address"]

    def add_worker(self):
        options = ("--nthreads", 1, "--no-nanny", "--local-directory", self._folder)
        worker = self._start("worker", self.address, *options)
        self.workers[worker.pid] = worker

    def _start(self, *words):
        process = start(
            "dask", *words, *PRIVATE, modules=self._modules, cwd=self._folder, stderr=subprocess.DEVNULL
        )
        self._cleanup.callback(process.wait, 30)
        self._cleanup.callback(process.kill)
        return process


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with ExitStack() as cleanup:
        yield Cluster(tmp_path_factory.mktemp("dask"), cleanup)


@pytest.fixture
def busy_dask(dask):
    while len(dask.workers) < 2:
        dask.add_worker()
    return dask


def test_a_cluster_with_no_workers_is_not_waited_for(mixed, dask, monkeypatch):
    while dask.workers:
        dask.workers.popitem()[1].kill()
    monkeypatch.setattr(cluster, "WORKER_PATIENCE", 0)
    ran = Ran("check", "boards/board-1.sr", "--json", "--scheduler", dask.address)
    assert (ran.status, verdicts(ran.json)) == (1, {"board-1.sr": ("error", ["check.not_run"])})


def test_the_same_results_as_local_processes(mixed, busy_dask):
    ran = Ran(*CHECK, "--scheduler", busy_dask.address)
    assert (ran.status, verdicts(ran.json)) == (1, MIXED)
    assert ran.json == Ran(*CHECK).json


def test_a_hang_or_a_death_costs_one_capture_and_no_worker(mixed, busy_dask):
    for name in ("hangs.sr", "dies.sr"):
        shutil.copy("boards/board-1.sr", name)
    words = ("hangs.sr", "dies.sr", "boards/board-11.sr", "--timeout", "1.5", "--json")
    found = verdicts(Ran("check", *words, "--scheduler", busy_dask.address).json)
    assert [codes for _, codes in found.values()] == [
        ["check.timeout"],
        ["check.crashed"],
        ["check.unreadable"],
    ]
    assert [worker.poll() for worker in busy_dask.workers.values()] == [None, None]


def test_a_worker_lost_in_mid_run_costs_nothing(mixed, busy_dask):
    shutil.copy("boards/board-1.sr", "hangs.sr")
    words = (*CHECK, "hangs.sr", "--scheduler", busy_dask.address)
    with start("pixelwire", *words, stdout=subprocess.PIPE) as process:
        try:
            wait_until(Path("hangs.sr.log").exists)
            os.kill(busy_dask.workers.pop(int(Path("hangs.sr.log").read_text())).pid, signal.SIGKILL)
            output, _ = process.communicate(timeout=60)
        finally:
            process.kill()
    assert verdicts(json.loads(output)) == {**MIXED, "hangs.sr": ("pass", [])}


def test_a_capture_is_not_blamed_for_the_workers_that_were_lost_under_it(mixed, dask):
    """Dask gives a task up after four."""
    shutil.copy("boards/board-1.sr", "hangs.sr")
    with start(
        "pixelwire", "check", "hangs.sr", "--json", "--scheduler", dask.address, stdout=subprocess.PIPE
    ) as process:
        try:
            for lost in range(1, 5):
                while len(dask.workers) < 2:
                    dask.add_worker()
                wait_until(Path("hangs.sr.log").exists)
                worker = dask.workers.pop(int(Path("hangs.sr.log").read_text()))
                if lost < 4:
                    Path("hangs.sr.log").unlink()
                worker.kill()
            output, _ = process.communicate(timeout=60)
        finally:
            process.kill()
    assert verdicts(json.loads(output)) == {"hangs.sr": ("pass", [])}


def test_a_scheduler_lost_in_mid_run_ends_the_run(mixed, dask):
    """This must come after every other use of the cluster."""
    if not dask.workers:
        dask.add_worker()
    shutil.copy("boards/board-1.sr", "hangs.sr")
    words = ("check", "hangs.sr", "--json", "--scheduler", dask.address)
    with start("pixelwire", *words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            wait_until(Path("hangs.sr.log").exists)
            dask.scheduler.kill()
            output, messages = process.communicate(timeout=100)
        finally:
            process.kill()
    (reason,) = json.loads(output)["captures"][0]["reasons"]
    assert (process.returncode, messages) == (1, "")
    assert (reason["code"], reason["message"]) == ("check.not_run", "the scheduler was lost")


def test_a_scheduler_that_is_not_there(mixed, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_PATIENCE", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        ran = Ran(*CHECK, "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert (ran.status, "cannot reach a Dask scheduler" in ran.messages) == (2, True)
