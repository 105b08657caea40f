import gc
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The libraries that collection has imported stay for good, and walking them again and again costs seconds."""
    gc.freeze()
    gc.set_threshold(20_000)


@dataclass
class Ran:
    code: int
    out: str
    err: str


@pytest.fixture(scope="session")
def shared():
    """Reference cases and real downloads, kept beside the checkout. Tests that need them skip without them."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "pitfalls").is_dir():
        pytest.skip("the reference data is not beside this checkout")
    return folder


@pytest.fixture
def cli(capfd):
    """Runs the essdesign command in this process."""
    from essdesign.cli.main import main

    def run(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Ran(stop.value.code or 0, *capfd.readouterr())

    return run


@pytest.fixture
def in_this_process(monkeypatch):
    """Spares a test that runs many batches or studies the start-up of each one's processes."""
    from essdesign import _workers as workers
    from essdesign.tools import pool

    monkeypatch.setattr(pool, "call_in_worker", lambda _, request: workers._answer(request)[0])


@pytest.fixture
def no_further_solves(monkeypatch):
    """Spares a test that does not read them the solves after the search, such as of the next size up."""
    from essdesign.runs import solve

    def without(run):
        return lambda *given, **more: run(*given, **more | {"alternatives": False})

    for name in ("solve_case", "evaluate_plan"):
        monkeypatch.setattr(solve, name, without(getattr(solve, name)))


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch):
    """A pool sets this for its whole process, and later tests start `python -m` expecting the usual path."""
    monkeypatch.setenv("PYTHONSAFEPATH", "")
