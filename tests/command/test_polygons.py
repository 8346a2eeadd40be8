"""Every polygon that is written is valid, and lies on its object."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from image_files import run
from numpy.testing import assert_array_equal
from scipy import ndimage

from skpolyedge._command import tasks

shapely = pytest.importorskip("shapely")

SKEWED_MAP = [(34264, "d", 16, (0.3, 20, 0, 5e5, -0.2, 9, 0, 6e6, 0, 0, 0, 0, 0, 0, 0, 1))]


def random_labels(seed):
    """With holes, islands in them, and parts that touch at a corner or not at all."""
    rng = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(rng.normal(size=rng.integers(2, 30, 2)), seed % 3 * 0.6)
    return np.int32(np.digitize(field, np.quantile(field, np.sort(rng.random(3)))))


def features(name="b.geojson"):
    found = json.loads(Path(name).read_text())["features"]
    return [(shapely.geometry.shape(each["geometry"]), each["properties"]) for each in found]


def save(monkeypatch, labels, **options):
    monkeypatch.setattr(tasks, "segment", lambda *_, **__: labels.copy())
    tifffile.imwrite("a.tif", labels.astype("u1"), photometric="minisblack", **options)


@pytest.mark.parametrize("seed", range(40))
def test_outlines_are_valid_and_cover_just_their_pixels(monkeypatch, seed):
    save(monkeypatch, labels := random_labels(seed))
    assert run("segment a.tif --outlines b.geojson") == 0
    y, x = np.indices(labels.shape) + 0.5
    assert [names["label"] for _, names in features()] == sorted(set(labels.ravel()) - {0})
    for shape, names in features():
        assert shape.is_valid, shapely.is_valid_reason(shape)
        assert_array_equal(shapely.contains_xy(shape, x, y), labels == names["label"])
        assert shape.area == (labels == names["label"]).sum()
        for part in shapely.get_parts(shape):
            assert part.exterior.is_ccw
            assert not any(hole.is_ccw for hole in part.interiors)
    save(monkeypatch, labels, extratags=SKEWED_MAP)
    assert run("segment a.tif --outlines b.geojson") == 0
    assert all(shape.is_valid for shape, _ in features())


@pytest.mark.parametrize("seed", range(12))
def test_imagej_fills_just_the_pixels_of_each_object(monkeypatch, seed):
    roifile = pytest.importorskip("roifile")
    save(monkeypatch, labels := random_labels(seed))
    for _ in range(2):  # The second archive must replace the first.
        assert run("segment a.tif --outlines b.zip") == 0
    y, x = np.indices(labels.shape) + 0.5
    found = np.zeros_like(labels)
    for roi in roifile.roiread("b.zip"):
        rings = [shapely.Polygon(ring) for ring in roi.coordinates(multi=True)]
        found += sum(shapely.contains_xy(ring, x, y) for ring in rings) % 2 * int(roi.name)
        assert [roi.left, roi.top, roi.right, roi.bottom] == list(shapely.total_bounds(rings))
    assert_array_equal(found, labels)


def test_outlines_know_their_page(monkeypatch):
    roifile = pytest.importorskip("roifile")
    monkeypatch.setattr(tasks, "segment", lambda image, **_: np.ones(image.shape, np.int32))
    tifffile.imwrite("a.tif", np.zeros((2, 3, 9, 9), "u1"), imagej=True, metadata={"axes": "TZYX"})
    np.save("b.npy", np.zeros((2, 9, 9)))
    assert run("segment a.tif b.npy --volume --outlines out --outlines-format zip") == 0
    rois = roifile.roiread("out/a.zip")
    assert [(roi.t_position, roi.z_position) for roi in rois] == [
        (t, z) for t in (1, 2) for z in (1, 2, 3)
    ]
    assert len({roi.name for roi in rois}) == 6
    assert [roi.position for roi in roifile.roiread("out/b.zip")] == [1, 2]


@pytest.mark.parametrize("tags", [[], SKEWED_MAP])
def test_closed_contours_are_valid_however_they_cross(monkeypatch, tags):
    rng, curves = np.random.default_rng(0), []
    for jitter in np.geomspace(0.01, 3, 150):
        angles = np.linspace(0, 2 * np.pi, rng.integers(3, 60), endpoint=False)
        ring = 20 + 8 * np.c_[np.sin(angles), np.cos(angles)]
        ring += rng.normal(0, jitter, ring.shape)
        ring = ring.round(rng.choice([0, 0, 8]))  # On a grid, points also touch and double back.
        curves.append(np.vstack([ring, ring[:1]]))
    curves.append(np.array([[0.0, 0], [1, 1], [2, 2], [0, 0]]))
    monkeypatch.setattr(tasks, "find_edge_contours", lambda *_, **__: curves)
    tifffile.imwrite("a.tif", np.zeros((40, 40)), extratags=tags)
    assert run("contours a.tif -o b.geojson") == 0
    areas = np.zeros(len(curves))
    for shape, names in features():
        assert shape.is_valid, shapely.is_valid_reason(shape)
        areas[names["contour"]] += shape.area / (6.7 if tags else 1)
    assert features()[-1][0].geom_type == "LineString"
    drawn = [shapely.Polygon(curve) for curve in curves[:115]]
    assert not all(shapely.is_valid(drawn))
    np.testing.assert_allclose(areas[:115], shapely.area(drawn), rtol=0.03)


def test_mrc_outlines_say_which_way_is_up(monkeypatch, mrcfile, capsys):
    labels = np.pad(np.ones((2, 3), np.int32), ((1, 7), (4, 1)))
    monkeypatch.setattr(tasks, "segment", lambda *_, **__: labels)
    mrcfile.write("a.mrc", np.float32(labels))
    for flag, bounds in ("", (4, 1, 7, 3)), ("--flip-y", (4, 7, 7, 9)):
        assert run(f"segment a.mrc --outlines b.geojson {flag}") == 0
        assert features()[0][0].bounds == bounds
        assert ("upside down" in capsys.readouterr().err) == (not flag)
