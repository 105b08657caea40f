import pickle
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from essdesign._errors import InputError
from essdesign.tools import pool as pools
from essdesign.tools.pool import open_pool
from tests.tools.jobs import act


def run_all(jobs, prepare=None, **settings):
    with open_pool(**settings) as pool:
        return sorted(pool.run(act, jobs, prepare=prepare), key=lambda done: done.index)


def wait_for(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("it never happened")


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_processes_are_started_once_and_print_nothing(capfd):
    done = run_all(list(range(20)), at_once=2)
    assert [each.value[0] for each in done] == list(range(20))
    assert len({each.value[2] for each in done}) <= 2
    assert capfd.readouterr() == ("", "")


@pytest.fixture
def in_threads(monkeypatch):
    """Each job answers with its threads, and with those of all the jobs that were running as it began."""
    running = {}

    def call(_, request):
        *_, job, threads = pickle.loads(request)[1]
        running[job] = threads
        together = sum(running.copy().values())
        time.sleep(0.01)
        del running[job]
        return pickle.dumps(((threads, together), None))

    monkeypatch.setattr(pools, "call_in_worker", call)
    monkeypatch.setattr(pools, "usable_cores", lambda: 2)


@pytest.mark.parametrize(
    ("at_once", "jobs", "threads_each"), [(2, 4, 3), (4, 4, 2), (4, 1, 6), (None, 3, 2), (9, 9, 1)]
)
def test_jobs_share_six_cores_and_never_take_more(in_threads, at_once, jobs, threads_each):
    threads, together = zip(*(done.value for done in run_all(range(jobs), at_once=at_once, threads=6)), strict=True)
    assert set(threads) == {threads_each}
    assert max(together) <= 6


@pytest.mark.parametrize("threads", [None, 2])
def test_a_large_last_job_starts_first_with_both_cores(in_threads, threads):
    order = []
    with open_pool(threads=threads) as pool:
        done = {each.index: each.value for each in pool.run(act, range(4), sizes=[1, 3, 2, 90], started=order.append)}
    assert (order, [done[index][0] for index in range(4)]) == ([3, 1, 2, 0], [1, 1, 1, 2])


@pytest.mark.parametrize(("at_once", "expected"), [(None, {(2, 2)}), (2, {(1, 1), (1, 2)})])
def test_jobs_take_turns_with_a_licence_server_unless_told_otherwise(in_threads, monkeypatch, at_once, expected):
    monkeypatch.setattr("essdesign.solvers.choose.takes_a_seat", lambda _: True)
    with open_pool(at_once) as pool:
        pool.prepare_solvers(["gurobi"])
        assert {done.value for done in pool.run(act, range(6))} <= expected


def test_ctrl_c_sent_to_a_worker_too_prints_nothing_and_stops_nothing(capfd):
    """A Windows console sends it to every process, which has no mask to hide behind."""
    assert [done.value[0] for done in run_all(["ctrl-c", "a"], at_once=1)] == ["ctrl-c", "a"]
    assert capfd.readouterr() == ("", "")


def test_a_failure_costs_only_its_own_job():
    done = run_all(["a", "crash", "b", "killed", "bad input", "bug", "c"], at_once=2)
    assert [each.value[0] for each in done if each.error is None] == ["a", "b", "c"]
    assert "exit code 7" in str(done[1].error)
    assert "killed" in str(done[3].error)
    assert isinstance(done[4].error, InputError)
    assert str(done[4].error) == "a.yaml, line 3: no such node"
    assert "ZeroDivisionError" in str(done[5].error)


def test_a_process_whose_solver_would_not_stop_is_replaced():
    first, second = run_all(["deaf solver", "a"], at_once=1)
    assert first.value[2] != second.value[2]


def test_jobs_are_prepared(in_this_process):
    assert run_all(["a"], prepare=str.upper)[0].value[0] == "A"


def test_ctrl_c_ends_the_jobs_still_running(tmp_path):
    note = tmp_path / "pid"
    with pytest.raises(KeyboardInterrupt), open_pool(at_once=2) as pool:
        for _ in pool.run(act, [note, "a"]):
            wait_for(lambda: note.exists() and note.read_text())
            raise KeyboardInterrupt
    assert has_ended(int(note.read_text()))


def test_no_job_outlives_a_parent_that_is_killed(tmp_path):
    note = tmp_path / "pid"
    script = (
        "import pathlib, sys; from essdesign.tools.pool import open_pool; from tests.tools.jobs import act\n"
        "with open_pool() as pool: list(pool.run(act, [pathlib.Path(sys.argv[1])]))"
    )
    with subprocess.Popen([sys.executable, "-c", script, note], cwd=Path(__file__).parents[2]) as parent:
        try:
            wait_for(lambda: note.exists() and note.read_text())
        finally:
            parent.kill()
    wait_for(lambda: has_ended(int(note.read_text())))
