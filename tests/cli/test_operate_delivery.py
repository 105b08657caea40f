"""What run and evaluate print round an operation with no foresight, and that nothing in it costs the plan."""

import json
import signal
import time

import pytest

from essdesign.cli import delivery
from essdesign.report.progress import progress_bar
from essdesign.report.run import page
from tests.folders import is_intact
from tests.report.worked import SHOP

pytestmark = pytest.mark.usefixtures("no_further_solves")
SAVING = 20 * 8760 / 744 - 120  # as in SHOP, in a year of Januaries
FIRST = "With perfect foresight: The plan saves 115 EUR a year"


@pytest.fixture
def shop(tmp_path):
    """Four days, which is too short to be operated unless asked."""
    (tmp_path / "meter.csv").write_text("kW\n" + "2\n6\n" * 4, encoding="utf-8")
    (tmp_path / "shop.yaml").write_text(SHOP, encoding="utf-8")
    return tmp_path / "shop.yaml"


def fail(*_):
    raise ZeroDivisionError("\x1b[2J")


def test_the_optimised_answer_comes_before_the_operation_and_json_stays_pure(cli, shop, capfd, monkeypatch):
    operate, before = delivery.with_operation, []
    monkeypatch.setattr(delivery, "with_operation", lambda *given: before.extend(capfd.readouterr()) or operate(*given))
    ran = cli("run", shop, "--operate", "--json")
    assert before[0] == ""
    assert FIRST in before[1]
    assert json.loads(ran.out)["operated"]["saving"] <= SAVING + 1e-6


def test_quiet_prints_nothing(cli, shop):
    ran = cli("run", shop, "--operate", "--quiet")
    assert (ran.code, ran.out, ran.err) == (0, "", "")


@pytest.mark.parametrize(("by_default", "flags"), [(False, ()), (True, ("--no-operate",))])
def test_the_flag_overrules_the_default(cli, shop, monkeypatch, by_default, flags):
    monkeypatch.setattr(delivery, "operates_by_default", lambda _: by_default)
    ran = cli("run", shop, *flags)
    assert FIRST not in ran.err
    assert "Add --operate" in " ".join(ran.out.split())


@pytest.mark.parametrize(("module", "name"), [(delivery, "with_operation"), (page, "years_run")])
def test_a_fault_in_the_operation_or_its_page_does_not_cost_the_plan(cli, shop, out, monkeypatch, module, name):
    monkeypatch.setattr(module, name, fail)
    ran = cli("run", shop, "--operate", "--out", out)
    record = json.loads((out / "result.json").read_text())
    assert (ran.code, record["saving"], record["operated"]) == (0, pytest.approx(SAVING), None)
    assert is_intact(out)
    assert "ZeroDivisionError" in ran.err
    assert "\x1b" not in ran.err + ran.out
    assert "There is no figure without it." in " ".join(ran.out.split())


def test_ctrl_c_in_the_operation_saves_and_prints_the_plan(cli, shop, out, monkeypatch):
    operate = delivery.with_operation
    monkeypatch.setattr(
        delivery, "with_operation", lambda *given: signal.raise_signal(signal.SIGINT) or operate(*given)
    )
    ran = cli("run", shop, "--operate", "--out", out)
    assert ran.code == 0
    assert "saves 115 EUR a year" in ran.out
    assert json.loads((out / "result.json").read_text())["saving"] == pytest.approx(SAVING)
    assert "This run was interrupted, so it is saved in" in cli("run", shop, "--operate", "--out", out).err


def test_a_log_gets_the_bar_as_plain_lines(capfd):
    deadline = time.monotonic() + 5
    with progress_bar(seconds_between_lines=0.01) as tell:
        tell("Operating the plan", 0.25)
        while "  [#####---------------]  25 %  Operating the plan\n" not in (err := capfd.readouterr().err):
            assert "\x1b" not in err
            assert time.monotonic() < deadline
            time.sleep(0.01)
