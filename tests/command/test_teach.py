"""``skpolyedge teach``, ``--model`` and ``--scale``, against the estimator and the functions."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image
from scenes import disc, noisy, outline

from skpolyedge import PolySparseEdgeClassifier, detect_edges, segment
from skpolyedge._command import main

DISC = disc((64, 72))
IMAGE = noisy(80 + 90 * DISC, 10).clip(1, 255).astype(np.uint8)
TEACH = "teach", "a.png", "-o", "model.npz", "--max-iter", "2", "--scale", "1"


@pytest.fixture(autouse=True)
def _files(_folder):
    Path("drawn").mkdir()
    Image.fromarray(IMAGE).save("a.png")
    Image.fromarray(DISC).save("drawn/a.png")


@pytest.fixture
def taught(monkeypatch):
    """Record what `fit` is given, in place of teaching."""
    given = {}

    def fit(self, X, y):
        given.update(X=X, y=y, options=self.get_params())
        self.target_, self.scale_ = "objects", 1
        return self

    monkeypatch.setattr(PolySparseEdgeClassifier, "fit", fit)
    monkeypatch.setattr(PolySparseEdgeClassifier, "save", lambda self, path: None)
    return given


def test_the_command_teaches_and_uses_the_estimators_model(capsys):
    assert main([*TEACH, "--drawings", "drawn"]) == 0
    assert "learnt objects from 1 image" in capsys.readouterr().err
    model = PolySparseEdgeClassifier(max_iter=2, scale=1, random_state=0, thin=True)
    model.fit([IMAGE], [DISC])
    assert main(["edges", "a.png", "-o", "e.npy", "--model", "model.npz", "--thin"]) == 0
    assert_array_equal(np.load("e.npy"), model.predict(IMAGE))
    assert np.load("e.npy").any()
    assert main(["segment", "a.png", "-o", "s.npy", "--model", "model.npz"]) == 0
    assert_array_equal(np.load("s.npy"), model.segment(IMAGE))
    assert main(["contours", "a.png", "-o", "c.geojson", "--model", "model.npz"]) == 0
    features = json.loads(Path("c.geojson").read_text())["features"]
    assert len(features) == len(model.find_contours(IMAGE))

    holed = np.where(np.arange(72) < 30, 0, IMAGE).astype(np.uint8)
    tifffile.imwrite("stack.tif", np.array([holed, IMAGE]))
    assert main(["edges", "stack.tif", "-o", "e.npy", "--model=model.npz", "--missing=0"]) == 0
    expected = model.set_params(thin=False).predict([np.ma.masked_equal(holed, 0), IMAGE])
    assert_array_equal(np.load("e.npy"), expected)


def test_colours_are_labels_and_a_clear_layer_is_background(taught):
    right = np.arange(72) > 36
    colours = np.uint8([[0, 0, 0], [255, 0, 0], [0, 0, 255]])[DISC * (1 + right)]
    Image.fromarray(colours).save("colours.png")
    pen = np.zeros((*DISC.shape, 4), np.uint8)
    pen[outline(DISC), 3] = 255
    Image.fromarray(pen).save("pen.png")
    assert main(["teach", "a.png", "a.png", "-d", "colours.png", "pen.png", "-o", "m.npz"]) == 0
    labels, lines = taught["y"]
    assert_array_equal(labels > 0, DISC)
    assert len(np.unique(labels[:, right])) == len(np.unique(labels[:, ~right])) == 2
    assert len(np.unique(labels)) == 3
    assert_array_equal(lines, outline(DISC))


def test_pages_holes_and_undrawn_parts_reach_the_estimator(taught):
    images = np.array([IMAGE, IMAGE[::-1]], np.uint16)[..., None] * np.uint16([1, 2, 3])
    images[0, :5] = 0
    drawn = np.array([DISC, DISC[::-1]], np.uint16) * 300
    drawn[1, 40:] = 7
    tifffile.imwrite("b.tif", images, photometric="rgb")
    tifffile.imwrite("d.tif", drawn)
    flags = "--undrawn=7", "--missing=0", "--seed=3", "--workers=2", "--target=objects"
    assert main(["teach", "b.tif", "-d", "d.tif", "-o", "m.npz", *flags]) == 0
    assert_array_equal(np.ma.getmaskarray(taught["X"][0]), images[0] == 0)
    assert_array_equal(taught["y"], np.where(drawn == 7, np.nan, drawn))
    wanted = {"random_state": 3, "n_jobs": 2, "target": "objects", "channel_axis": -1}
    assert taught["options"].items() >= wanted.items()


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([*TEACH, "-d", "drawn/a.png", "drawn/a.png"], 2, "2 file(s) for 1 input"),
        ([*TEACH, "-d", "."], 2, "one image named a"),
        ([*TEACH, "-d", "a.jpg"], 2, "JPEG blurs"),
        ([*TEACH, "-d", "drawn", "-o", "drawn/a.png"], 2, "a file for the model"),
        ([*TEACH, "-d", "small.png"], 1, "its drawing (10, 72)"),
        ([*TEACH, "-d", "two.tif"], 1, "has 2 pages, and the input 1"),
        ([*TEACH, "-d", "absent.png"], 1, "--drawings absent.png"),
        (["edges", "a.png", "-o", "e.png", "--model", "absent.npz"], 2, "is not a file"),
        (["edges", "a.png", "-o", "e.png", "--model", "small.png"], 2, "small.png"),
        (["edges", "a.png", "-o", "e.png", "--model", "m", "--scale", "2"], 2, "--scale has no"),
        (["segment", "two.tif", "-o", "e.tif", "--model", "m", "--volume"], 2, "slice by slice"),
        (["edges", "a.png", "-o", "e.png", "--scale", "2", "--no-refine"], 1, "scale is where"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(arguments, status, message, capsys):
    Image.fromarray(DISC[:10]).save("small.png")
    tifffile.imwrite("two.tif", np.array([IMAGE, IMAGE]))
    before = set(Path().iterdir())
    assert main(arguments) == status
    assert message in capsys.readouterr().err
    assert set(Path().iterdir()) == before


def test_scale_reaches_the_functions_and_mode_keeps_its_abbreviations():
    for task, function in ("edges", detect_edges), ("segment", segment):
        assert main([task, "a.png", "-o", "r.npy", "--scale", "3"]) == 0
        assert_array_equal(np.load("r.npy"), function(IMAGE, scale=3))
    assert main(["edges", "a.png", "-o", "r.npy", "--mod", "synthesis"]) == 0
    assert_array_equal(np.load("r.npy"), detect_edges(IMAGE, mode="synthesis"))
