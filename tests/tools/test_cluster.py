"""A real scheduler and two worker processes, all on loopback."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack
from functools import partial

import pytest

from essdesign import _cluster
from essdesign._errors import InputError
from tests.tools.batch_cases import best_cost, summary_rows, write_case
from tests.tools.test_pool import wait_for

distributed = pytest.importorskip("distributed")


@pytest.fixture
def start(tmp_path):
    with ExitStack() as stack:

        def start(*arguments, **settings):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = stack.enter_context(subprocess.Popen([sys.executable, "-m", *arguments], **quiet | settings))
            stack.callback(process.kill)
            return process

        yield start


LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def start_scheduler(start, folder):
    note = folder / "scheduler.json"
    process = start("distributed.cli.dask_scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", note)
    wait_for(lambda: note.exists() and note.read_text().rstrip().endswith("}"))
    return process, json.loads(note.read_text())["address"]


def test_a_cluster_that_loses_a_worker_gives_the_same_figures(start, monkeypatch, tmp_path):
    demands = {f"c{demand}.yaml": demand for demand in range(1, 5)}
    for name, demand in demands.items():
        write_case(tmp_path / "cases" / name, demand)
    (tmp_path / "cases" / "broken.yaml").write_text("nodes: [")
    _, address = start_scheduler(start, tmp_path)

    with pytest.raises(InputError, match="has no workers"), _cluster.connect(address, worker_seconds=0.1):
        pass

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"runs dask .* this machine has 1999\.1"):
        patch.setattr(distributed, "__version__", "1999.1")
        with _cluster.connect(address):
            pass

    # The paths of the batch are relative, and mean nothing where the workers run.
    away = tmp_path / "away"
    away.mkdir()
    worker = ("distributed.cli.dask_worker", address, *LOOPBACK, "--nthreads", "1", "--name")
    # A nanny, which users have by default, makes its worker a daemon process.
    nannies = {"first": "--no-nanny", "second": "--nanny"}
    workers = {
        name: start(*worker, name, nanny, "--local-directory", away, cwd=away) for name, nanny in nannies.items()
    }
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        with monkeypatch.context() as patch, pytest.raises(InputError, match="Install essdesign 99 on every worker"):
            patch.setattr(_cluster, "__version__", "99")
            with _cluster.connect(address):
                pass
        batch = start("essdesign", "batch", "cases", "--out", "out", "--scheduler", address, cwd=tmp_path)
        wait_for(lambda: sum(map(bool, client.processing().values())) == 2)
        workers["first"].kill()
        assert batch.wait(timeout=120) == 1

    rows = summary_rows(tmp_path / "out")
    assert rows.pop("broken.yaml")["status"] == "invalid"
    assert {name: float(row["total_cost"]) for name, row in rows.items()} == pytest.approx(
        {name: best_cost(demand) for name, demand in demands.items()}
    )
    assert all((tmp_path / "out" / row["folder"] / "report.html").is_file() for row in rows.values())
    assert not list(away.rglob("result.json"))


def test_an_address_where_nothing_answers_is_bad_usage(cli, monkeypatch, tmp_path):
    monkeypatch.setattr("essdesign.tools.pool.connect", partial(_cluster.connect, connect_seconds=0.1))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        ran = cli("batch", write_case(tmp_path / "a.yaml").parent, "--scheduler", address)
    assert (ran.code, "no dask scheduler answers" in ran.err) == (2, True)


def test_a_missing_extra_is_named(cli, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "distributed", None)
    ran = cli("batch", write_case(tmp_path / "a.yaml").parent, "--scheduler", "")
    assert (ran.code, "[cluster]" in ran.err) == (2, True)
