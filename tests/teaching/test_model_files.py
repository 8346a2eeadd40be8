"""A saved model comes back whole, and any other file is refused."""

import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from drawn_scenes import discs, f1
from skimage.metrics import adapted_rand_error
from textured_scenes import cells

from skpolyedge import PolySparseEdgeClassifier
from skpolyedge._teaching import files, starts
from skpolyedge.metrics import edge_f1_score

STORED = Path(__file__).parents[1] / "stored"
load = PolySparseEdgeClassifier.load


@pytest.fixture
def path(taught, tmp_path):
    taught.save(tmp_path / "discs.model")
    return tmp_path / "discs.model"


def rewrite(path, settings=None, **changes):
    with np.load(path, allow_pickle=False) as file:
        arrays = dict(file) | changes
    if settings:
        arrays["settings"] = json.dumps(json.loads(arrays["settings"].item()) | settings)
    with path.open("wb") as file:
        np.savez_compressed(file, **{k: v for k, v in arrays.items() if v is not None})


def test_a_saved_model_needs_no_shipped_weights(taught, path, monkeypatch):
    image, _ = discs(2)
    assert list(path.parent.iterdir()) == [path]
    assert path.stat().st_size < 2.2e6
    monkeypatch.delattr(starts, "shipped_weights")
    rewrite(path)  # By NumPy alone.
    loaded = load(str(path))
    assert loaded.get_params() == taught.get_params()
    assert (loaded.target_, loaded.scale_, loaded.n_iter_) == ("objects", 1, taught.n_iter_)
    assert loaded.validation_score_ == taught.validation_score_
    for name in "predict_proba", "predict", "segment":
        assert np.array_equal(getattr(loaded, name)(image), getattr(taught, name)(image))


def test_a_model_of_the_first_format_still_works():
    """It is the fixture `taught`, as it was when that format was new. Never write it again."""
    model = load(STORED / "model_1.npz")
    image, labels = discs(2)
    assert (model.thin, model.target_, model.n_iter_) == (True, "objects", 40)
    assert np.isnan(model.validation_score_)
    assert f1(labels, model.predict(image)) > 0.95
    assert model.segment(image).max() == labels.max()


@pytest.mark.parametrize("seed", [2, 3])
def test_a_stored_model_of_textured_cells_gives_the_results_that_it_gave(seed):
    """Release 0.3 taught it on ``cells(0)`` and ``cells(1)``, and wrote these results."""
    model, (image, labels) = load(STORED / "model_1_textured.npz"), cells(seed)
    with np.load(STORED / "results_2.npz") as results:
        edges, objects = results[f"edges_{seed}"], results[f"labels_{seed}"]
    assert edge_f1_score(edges, model.predict(image), tolerance=1.5) > 0.97
    assert f1(labels, model.predict(image)) > f1(labels, edges) - 0.02
    assert adapted_rand_error(objects, model.segment(image))[0] < 0.02


def test_a_stored_classifier_gives_the_results_that_it_gave():
    model = pickle.loads((STORED / "classifier_2.pickle").read_bytes())
    options = {"thin": True, "max_iter": 40, "scale": 1.5, "channel_axis": -1, "random_state": 0}
    assert model.get_params() == PolySparseEdgeClassifier(**options).get_params()
    assert (model.target_, model.scale_, model.n_channels_, model.n_iter_) == (
        "objects",
        1.5,
        3,
        40,
    )
    grey, labels = discs(2)
    image = grey[..., None] * [1, 0.5, -0.3] + np.random.default_rng(0).normal(0, 0.1, (96, 96, 3))
    with np.load(STORED / "results_2.npz") as results:
        assert (
            edge_f1_score(results["classifier_edges"], model.predict(image), tolerance=1.5) > 0.98
        )
    assert model.segment(image).max() == labels.max()


def test_a_failed_save_keeps_the_old_file(taught, path, monkeypatch):
    before = path.read_bytes()
    monkeypatch.setattr(files, "packed", lambda *_: "not bytes")
    with pytest.raises(TypeError):
        taught.save(path)
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes() == before


def test_a_path_that_cannot_hold_a_file_is_refused(taught, tmp_path):
    with pytest.raises(ValueError, match="must name a file"):
        taught.save(tmp_path)
    with pytest.raises(FileNotFoundError, match="does not exist"):
        taught.save(tmp_path / "absent" / "model.npz")


def test_a_cut_or_changed_file_is_refused(path):
    content = path.read_bytes()
    flipped = bytearray(content)
    flipped[len(content) // 2] ^= 1
    for damaged in b"", b"text", content[:100], content[:-30], flipped:
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match=r"discs\.model is damaged"):
            load(path)


@pytest.mark.parametrize(
    "changes",
    [
        {"format": None},
        {"format": 0},
        {"blends": np.ones((2, 3))},
        {"blends": np.array([[np.nan]])},
        {"blends": np.array([[1e308]])},
        {"settings": {"scores": [2, 0]}},
        {"blends": np.array([[{}]])},  # A pickle.
        {"taught.up.1.bias": None},
        {"taught.exit.image.bias": np.zeros(9, np.float16)},
        {"taught.exit.image.bias": np.full(8, np.inf, np.float16)},
        {"settings": {"scale": 1e9}},
        {"settings": {"levels": [0.9, 0.1]}},
        {"settings": {"target": "auto"}},
        {"settings": {"default_share": 2}},
        {"settings": {"options": {}}},
    ],
    ids=str,
)
def test_unsound_contents_are_refused(path, changes):
    rewrite(path, **changes)
    with pytest.raises(ValueError, match="damaged"):
        load(path)


@pytest.mark.parametrize("size", [30, 60000])
def test_finite_weights_that_would_give_nan_are_refused(path, size):
    with np.load(path) as file:
        names = [n for n in file if n.startswith("taught.") and n.endswith("weight")]
        changes = {name: np.float16(size) * np.sign(file[name]) for name in names}
    rewrite(path, **changes)
    with pytest.raises(ValueError, match="would give NaN"):
        load(path)


def test_a_newer_file_asks_for_an_upgrade(path):
    rewrite(path, format=files.FORMAT + 1, blends=None)
    with pytest.raises(ValueError, match=r"newer skpolyedge.*Upgrade"):
        load(path)


def test_an_oversized_file_is_refused_packed_or_not(path):
    rewrite(path, padding=np.zeros(files.LARGEST_FILE, np.uint8))
    assert path.stat().st_size < 3e6
    with pytest.raises(ValueError, match="too large"):
        load(path)
    with path.open("wb") as file:
        file.truncate(files.LARGEST_FILE + 1)
    with pytest.raises(ValueError, match="too large"):
        load(path)


def test_a_header_that_promises_too_much_is_refused(path):
    with zipfile.ZipFile(path, "a") as archive, archive.open("more.npy", "w") as entry:
        header = {"descr": "<f8", "fortran_order": False, "shape": (2**40,)}
        np.lib.format.write_array_header_1_0(entry, header)
    with pytest.raises(ValueError, match="damaged"):
        load(path)
