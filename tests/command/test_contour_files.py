import csv
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from image_files import disc, run
from numpy.testing import assert_allclose

from skpolyedge import find_edge_contours
from skpolyedge._command import tasks

RING = np.array([[1.0, 2], [5, 2], [5, 8], [1, 2]])
LINE = np.array([[0.0, 0], [3, 7.25]])


@pytest.fixture
def _known_curves(monkeypatch):
    monkeypatch.setattr(tasks, "find_edge_contours", lambda *_, **__: [RING, LINE])


def geojson(name):
    return json.loads(Path(name).read_text())


def table(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def test_a_disc_lies_over_its_image_in_every_format():
    pytest.importorskip("matplotlib")
    np.save("a.npy", disc())
    assert run("contours a.npy -o out --figure out") == 0
    (feature,) = geojson("out/a.geojson")["features"]
    assert feature["geometry"]["type"] == "Polygon"
    (ring,) = feature["geometry"]["coordinates"]
    assert ring[0] == ring[-1]
    assert_allclose(np.hypot(*np.subtract(ring, (22.5, 14.5)).T), 9, atol=0.2)

    (curve,) = find_edge_contours(disc())
    assert run("contours a.npy -o b.csv") == 0
    assert_allclose(
        [[float(row["row"]), float(row["column"])] for row in table("b.csv")], curve, atol=1e-4
    )
    assert run("contours a.npy -o b.svg") == 0
    svg = ElementTree.parse("b.svg").getroot()
    steps = svg.find(".//{*}path").get("d")
    assert (svg.get("viewBox"), steps[-1]) == ("0 0 40 32", "Z")
    points = np.array(re.findall(r"([\d.]+),([\d.]+)", steps), float)
    assert_allclose(points, curve[:-1, ::-1] + 0.5, atol=1e-4)


def test_no_edges_make_valid_files():
    np.save("a.npy", np.zeros((16, 16)))
    for suffix in ("geojson", "csv", "svg"):
        assert run(f"contours a.npy -o b.{suffix}") == 0
    assert geojson("b.geojson") == {"type": "FeatureCollection", "features": []}
    assert Path("b.csv").read_text() == "contour,row,column\n"
    assert ElementTree.parse("b.svg").find(".//{*}path") is None


@pytest.mark.usefixtures("_known_curves")
def test_contours_know_their_page():
    tifffile.imwrite("a.tif", np.zeros((2, 3, 9, 9), "u1"), imagej=True, metadata={"axes": "TZYX"})
    assert run("contours a.tif -o b.geojson") == 0
    last = geojson("b.geojson")["features"][-1]
    assert last["geometry"] == {
        "type": "LineString",
        "coordinates": [[0.5, 0.5], [7.75, 3.5]],
        "plane": {"c": -1, "z": 2, "t": 1},
    }
    assert run("contours a.tif -o b.csv") == 0
    place = {"page": "5", "frame": "1", "slice": "2", "contour": "11"}
    assert table("b.csv")[-1] == place | {"row": "3.0", "column": "7.25"}


SCALED = [(33550, "d", 3, (30, 20, 0)), (33922, "d", 6, (1, 0, 0, 1030, 5000, 0))]
TURNED = [(34264, "d", 16, (0, 2, 0, 100, 3, 0, 0, 200, 0, 0, 0, 0, 0, 0, 0, 1))]


@pytest.mark.usefixtures("_known_curves")
@pytest.mark.parametrize(
    ("tags", "raster_type", "line"),
    [
        (SCALED, 1, [[1015, 4990], [1232.5, 4930]]),
        (SCALED, 2, [[1000, 5000], [1217.5, 4940]]),
        (TURNED, 1, [[101, 201.5], [107, 223.25]]),
    ],
)
def test_a_geotiffs_contours_are_on_its_map(tags, raster_type, line):
    keys = (34735, "H", 12, (1, 1, 0, 2, 1025, 0, 1, raster_type, 3072, 0, 1, 32633))
    tifffile.imwrite("a.tif", np.zeros((9, 9)), extratags=[*tags, keys])
    assert run("contours a.tif -o b.geojson") == 0
    found = geojson("b.geojson")
    assert found["crs"]["properties"]["name"] == "urn:ogc:def:crs:EPSG::32633"
    assert found["features"][1]["geometry"]["coordinates"] == line
    x, y = np.transpose(found["features"][0]["geometry"]["coordinates"][0])
    assert x[:-1] @ y[1:] > x[1:] @ y[:-1]
    assert run("contours a.tif -o b.csv") == 0
    assert [[float(row["x"]), float(row["y"])] for row in table("b.csv")[-2:]] == line
