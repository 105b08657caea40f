"""One run's windows, solved by a real worker process on loopback."""

import json
import time
from dataclasses import replace
from functools import partial

import pytest

from essdesign.runs import side_by_side
from tests.random_cases import write
from tests.solving import TIMES, solved, town
from tests.tools.test_cluster import LOOPBACK, distributed, start, start_scheduler  # noqa: F401


def _once_done(found, key, tick):
    """Keeps this process busy, so that the other job must run elsewhere."""
    for _ in range(6000):
        time.sleep(0.01 * (key not in found))
    return key in found


def test_a_run_on_a_cluster_gives_the_same_result(cli, start, tmp_path, monkeypatch):  # noqa: F811
    _, address = start_scheduler(start, tmp_path)
    start("distributed.cli.dask_worker", address, *LOOPBACK, "--nthreads", "2", "--no-nanny", cwd=tmp_path)
    periods = [{"start": f"2025-01-01 0{hour}:00", "hours": 2} for hour in (0, 2)]
    case = write(town({"fixed_cost": 500}, prices=(10, 50, 10, 50), periods=periods), tmp_path)
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=120)
        record = json.loads(cli("run", case, "--json", "--scheduler", address).out)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)

        # A plan's operation without foresight goes there too, though this process has no thread to spare.
        monkeypatch.setattr(side_by_side, "WORTH_A_PROCESS", 1)
        outcome, found = solved(town(), tmp_path), {}
        with side_by_side.crew_for(replace(outcome, options=replace(outcome.options, scheduler=address))) as crew:
            crew.run({"here": partial(_once_done, found, "there"), "there": bool}, found, lambda _: None)
        assert client.run(lambda dask_worker: dask_worker.state.executed_count) != executed
    assert found == {"here": True, "there": True}
    assert (record["method"], record["status"]) == ("decompose", "optimal")
    assert record["total_cost"] == pytest.approx(TIMES * 200 + 10_500, rel=1e-3)
    assert sum(executed.values()) > 2
