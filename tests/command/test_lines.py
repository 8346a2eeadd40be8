"""``skpolyedge ridges`` and ``segment --walls``, on a ring whose size is known."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from image_files import disc, run
from numpy.testing import assert_allclose, assert_array_equal

from skpolyedge import PolySparseEdgeClassifier, detect_edges, detect_ridges, segment

RADIUS, WIDTH = 24, 5
OUTER, INNER = (disc((80, 80), (40, 40), RADIUS + side * WIDTH / 2) for side in (1, -1))
RING = 100 + OUTER - INNER + np.random.default_rng(1).normal(0, 6, OUTER.shape)


def assert_is_the_ring(pixel, unit):
    (row,) = csv.DictReader(Path("t.csv").read_text().splitlines())
    assert (row["label"], row["unit"]) == ("1", unit)
    assert_allclose(float(row["length"]), 2 * np.pi * RADIUS * pixel, rtol=0.03)
    assert_allclose(float(row["width_mean"]), WIDTH * pixel, rtol=0.12)


@pytest.mark.parametrize(("sign", "flag"), [(1, "--bright"), (-1, "")])
def test_a_line_has_its_length_and_width_in_the_files_unit(capsys, sign, flag):
    image = np.float32(sign * RING)
    tifffile.imwrite("a.tif", image, imagej=True, resolution=(4, 4), metadata={"unit": "mm"})
    assert run(f"ridges a.tif -o b.npy --table t.csv --thin --min-length 20 {flag}") == 0
    assert_array_equal(np.load("b.npy"), detect_ridges(image, black_ridges=sign < 0, thin=True))
    assert_is_the_ring(0.25, "mm")
    assert capsys.readouterr().out.startswith("a.tif: 1 line, noise ")


def test_lines_are_written_as_curves_and_drawn():
    pytest.importorskip("matplotlib")
    np.save("a.npy", -RING)
    assert run("ridges a.npy -o out --format geojson --figure b.png") == 0
    (feature,) = json.loads(Path("out/a.geojson").read_text())["features"]
    points = np.reshape(feature["geometry"]["coordinates"], (-1, 2))
    assert_allclose(np.hypot(*(points - 40.5).T), RADIUS, atol=0.6)
    assert Path("b.png").exists()


def test_a_model_that_was_taught_lines_measures_them():
    drawn = np.abs(np.hypot(*np.indices(RING.shape) - 40) - RADIUS) < 0.5
    model = PolySparseEdgeClassifier(max_iter=20, scale=1, random_state=0)
    model.fit([RING], [drawn]).save("m.npz")
    np.save("a.npy", RING.T)
    assert run("ridges a.npy --model m.npz --table t.csv --spacing 2,2 --unit um") == 0
    assert_is_the_ring(2, "um")


def test_a_model_that_was_taught_objects_measures_them():
    model = PolySparseEdgeClassifier(max_iter=20, scale=1, random_state=0)
    model.fit([OUTER], [OUTER > 120]).save("m.npz")
    np.save("a.npy", INNER)
    assert run("objects a.npy --model m.npz --table t.csv --outlines b.geojson") == 0
    (row,) = csv.DictReader(Path("t.csv").read_text().splitlines())
    assert_allclose(float(row["area"]), (INNER > 120).sum(), rtol=0.1)


def test_walls_and_delta_with_refine_reach_their_functions():
    np.save("a.npy", RING)
    assert run("segment a.npy -o b.npy --walls bright") == 0
    assert_array_equal(np.load("b.npy"), segment(RING, walls="bright"))
    assert run("edges a.npy -o b.npy --delta 480 --refine") == 0
    assert_array_equal(np.load("b.npy"), detect_edges(RING, delta=480, refine=True))
