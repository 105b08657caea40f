from types import SimpleNamespace

import pytest

from essdesign import _machine

V1 = "4:memory:/docker/a\n3:cpu,cpuacct:/docker/a\n1:name=systemd:/\n"
PERIOD = {"cpu/cpu.cfs_period_us": "100000\n"}
GROUPS = {
    "no control groups": (None, {}, 64, 256e9),
    "v2": ("0::/\n", {"cpu.max": "150000 100000\n", "memory.max": "2000000000\n"}, 2, 2e9),
    "v2 with no limit": ("0::/\n", {"cpu.max": "max 100000\n", "memory.max": "max\n"}, 64, 256e9),
    "v2, a step of a job": (
        "0::/job/step\n",
        {"job/cpu.max": "10000 100000", "job/memory.max": "4000000000", "job/step/memory.max": "8000000000"},
        1,
        4e9,
    ),
    "v1": (V1, PERIOD | {"cpu/cpu.cfs_quota_us": "400000\n", "memory/memory.limit_in_bytes": "1000000000\n"}, 4, 1e9),
    "v1 with no limit": (
        V1,
        PERIOD | {"cpu/cpu.cfs_quota_us": "-1\n", "memory/memory.limit_in_bytes": "9223372036854771712\n"},
        64,
        256e9,
    ),
    "empty files": ("0::/\n", {"cpu.max": "", "memory.max": ""}, 64, 256e9),
}


@pytest.mark.parametrize(("own", "files", "cores", "memory"), GROUPS.values(), ids=GROUPS)
def test_a_quota_counts_where_it_is_below_the_machine(tmp_path, monkeypatch, own, files, cores, memory):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": own} if own else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=256e9))
    assert (_machine.usable_cores(tmp_path), _machine.usable_memory(tmp_path)) == (cores, memory)
