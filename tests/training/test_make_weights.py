"""The one command that makes all the shipped weights, at a tiny size in a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage import data

import skpolyedge

torch = pytest.importorskip("torch")
TRAINING = Path(__file__).parents[2] / "examples/training"


def test_it_makes_every_weight_file_from_nothing_and_resumes(tmp_path):
    package = shutil.copytree(Path(skpolyedge.__file__).parent, tmp_path / "skpolyedge")
    files = sorted(package.rglob("*.npz"))
    for path in files:
        path.unlink()
    (photographs := tmp_path / "photographs").mkdir()
    Image.fromarray(data.coffee()).save(photographs / "coffee.png")

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        result = subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert result.returncode == 0, result.stderr
        return result.stdout

    command = TRAINING / "make_weights.py", "work", "--photographs", photographs, "--share", "0.003"
    assert "Stage noise" in run(*command)
    assert sorted(package.rglob("*.npz")) == files
    run("-c", "import numpy, skpolyedge; skpolyedge.decompose(numpy.random.rand(40, 50))")

    edges = dict(np.load(package / "_nn/edges.npz"))
    (tmp_path / "work/edges.done").unlink()
    (package / "_nn/edges.npz").unlink()
    assert run(*command).split() == ["Stage", "edges"]  # Its checkpoint needs no more steps.
    np.testing.assert_equal(dict(np.load(package / "_nn/edges.npz")), edges)


def test_muon_takes_the_steps_of_torchs_own(monkeypatch):
    monkeypatch.syspath_prepend(TRAINING)
    from muon import Muon

    torch.manual_seed(0)
    starts = [torch.randn(shape) for shape in ((64, 576), (192, 64), (16, 144))]
    ours, theirs = ([start.clone().requires_grad_() for start in starts] for _ in range(2))
    optimisers = (
        Muon(ours, 0.01, weight_decay=0.02),
        torch.optim.Muon(theirs, 0.01, weight_decay=0.02, adjust_lr_fn="match_rms_adamw"),
    )
    for _ in range(3):
        for one, other in zip(ours, theirs, strict=True):
            one.grad = torch.randn_like(one)
            other.grad = one.grad.clone()
        for optimiser in optimisers:
            optimiser.step()
    for one, other, start in zip(ours, theirs, starts, strict=True):
        assert (one - other).norm() < 0.06 * (other - start).norm()  # Theirs is in bfloat16.
