import pytest

from skpolyedge._run import memory


@pytest.mark.parametrize(
    ("membership", "limits"),
    [
        ("0::/slurm/job/step", {"slurm/job/memory.max": 5000, "slurm/job/step/memory.max": "max"}),
        ("0::/slurm/job", {"slurm/job/memory.max": 5000, "slurm/other/memory.max": 10}),
        ("5:cpu:/a\n4:memory:/job/step", {"memory/job/memory.limit_in_bytes": 5000}),
        ("4:memory:/docker/hidden", {"memory/memory.limit_in_bytes": 5000}),
        ("", {"memory.max": 5000}),
    ],
)
def test_a_limit_on_the_own_cgroup_or_above_it_counts(tmp_path, monkeypatch, membership, limits):
    for name, content in (limits | {"cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(str(content))
    monkeypatch.setattr(memory, "_MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_CGROUP_ROOT", tmp_path)
    assert memory.memory_limit() == 5000
