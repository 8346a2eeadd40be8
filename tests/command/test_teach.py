"""``skpolyedge teach``, ``--model`` and ``--scale``, against the estimator and the functions."""

import base64
import io
import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image
from scenes import disc, noisy, outline
from scipy import ndimage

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
        self.validation_score_, self._untaught_score = 0.9, 0.4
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


def test_a_model_labels_a_volume_and_takes_a_tiffs_channels_together():
    channels = np.array([IMAGE, 255 - IMAGE])
    model = PolySparseEdgeClassifier(max_iter=2, scale=1, channel_axis=0, random_state=0)
    model.fit([channels], [DISC]).save("model.npz")
    stack = np.array([channels] * 4)
    tifffile.imwrite("b.tif", stack, imagej=True, metadata={"axes": "ZCYX"})
    assert main(["objects", "b.tif", "-o", "s.npy", "--model=model.npz", "--volume"]) == 0
    assert_array_equal(np.load("s.npy"), model.segment([stack.swapaxes(0, 1)])[0])
    assert np.load("s.npy")[:, 32, 36].tolist() == [1] * 4
    assert main(["ridges", "b.tif", "-o", "r.npy", "--model=model.npz"]) == 2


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


def test_the_validation_score_stands_beside_the_untaught(taught, capsys):
    read_as(taught, "drawn")
    assert "validation F1 0.90, untaught 0.40" in capsys.readouterr().err


def test_channels_are_taught_together_unless_each_has_a_drawing(taught):
    channels = np.array([IMAGE, 255 - IMAGE])
    tifffile.imwrite("b.tif", channels, imagej=True, metadata={"axes": "CYX"})
    tifffile.imwrite("both.tif", np.uint8([DISC, DISC]))
    read_as(taught, "drawn/a.png", source="b.tif")
    assert_array_equal(taught["X"], [np.dstack(channels)])
    read_as(taught, "both.tif", source="b.tif")
    assert_array_equal(taught["X"], channels)


def read_as(taught, drawing, *flags, source="a.png"):
    assert main(["teach", source, "-d", drawing, "-o", "m.npz", *flags]) == 0
    return np.ma.filled(taught["y"][0], 0)


@pytest.mark.parametrize("name", ["a_masks.png", "a_cp_masks.tif", "a.bmp", "a.gif", "a.pgm"])
def test_a_folder_may_hold_other_names_and_formats(taught, name):
    Path("drawn/a.png").rename("elsewhere.png")
    Image.fromarray(np.uint8(255) * DISC).save(f"drawn/{name}")
    assert_array_equal(read_as(taught, "drawn") > 0, DISC)


def test_masks_among_the_inputs_are_no_inputs_and_the_model_may_go_to_a_folder():
    Image.fromarray(DISC).save("a_masks.png")
    assert main([*TEACH[:2], "a_masks.png", *TEACH[2:], "-d", ".", "-o", "drawn"]) == 0
    assert PolySparseEdgeClassifier.load("drawn/model.npz").target_ == "objects"


LINE = ndimage.binary_dilation(outline(DISC))
GREY, RED = np.dstack([IMAGE] * 3), np.array([255, 0, 0])
TINTED = GREY // np.uint8([1, 2, 4])
SOFT = ndimage.gaussian_filter(1.0 * LINE, 0.6)[..., None]


@pytest.mark.parametrize(
    ("image", "drawing", "message"),
    [
        (IMAGE, np.where(LINE[..., None], RED, GREY), "copy of the image"),
        (IMAGE, np.where(LINE, 0, IMAGE), "copy of the image"),
        (TINTED, np.where(LINE[..., None], 255, TINTED), "copy of the image"),
        (IMAGE, SOFT * RED + (1 - SOFT) * GREY * 0.8, "vivid colours"),
        (IMAGE, SOFT * RED, "vivid colours"),
        (IMAGE, np.where(LINE[..., None], RED, 255), "d.png: taken for lines on a white"),
        (IMAGE, 255 * (1 - SOFT[..., [0, 0, 0]]), "d.png has a fringe"),
    ],
)
def test_lines_are_found_on_the_image_on_white_and_when_soft(
    taught, capsys, image, drawing, message
):
    Image.fromarray(image).save("a.png")
    Image.fromarray(drawing.astype(np.uint8)).save("d.png")
    assert np.sum((read_as(taught, "d.png") > 0) != LINE) < 0.05 * LINE.sum()
    assert message in capsys.readouterr().err


def test_scribbles_are_numbers_or_colours(taught, capsys):
    strokes = np.zeros(DISC.shape, np.uint8)
    strokes[3], strokes[30, 30:40], strokes[50, 5:9] = 1, 2, 3
    colours = np.uint8([[0, 0, 0], [20, 40, 230], [240, 30, 30], [0, 220, 0]])[strokes]
    for pixels in strokes, np.where(strokes[..., None], colours, GREY):
        Image.fromarray(pixels).save("d.png")
        assert_array_equal(read_as(taught, "d.png", "--target=scribbles"), strokes)
    assert "blue is taken for the ground" in capsys.readouterr().err


def box(left, top, right, bottom):
    return [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]]


def feature(kind, coordinates, name=None, **more):
    properties = {"classification": {"name": name}} if name else {}
    geometry = {"type": kind, "coordinates": coordinates, **more}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def assert_same_objects(found, expected):
    assert_array_equal(np.isnan(found), np.isnan(expected))
    pairs = np.unique(np.nan_to_num([found.ravel(), expected.ravel()]), axis=1)
    assert len(set(pairs[0])) == len(set(pairs[1])) == pairs.shape[1]
    assert_array_equal(found == 0, expected == 0)


@pytest.mark.parametrize("region", ["Region*", None])
def test_qupath_has_holes_parts_regions_and_ignored_classes(taught, region):
    features = [
        feature("Polygon", [box(4, 2, 30, 20), box(10, 8, 14, 12)], "Tumor"),
        feature("MultiPolygon", [[box(30, 2, 40, 10)], [box(50, 30, 60, 45)]]),
        feature("Polygon", [box(5, 30, 20, 40)], "Ignore*"),
        feature("Polygon", [box(0, 0, 65, 50)], region),
    ]
    expected = np.full(DISC.shape, np.nan)
    expected[:50, :65], expected[2:20, 4:30], expected[8:12, 10:14] = 0, 1, 0
    expected[2:10, 30:40] = expected[30:45, 50:60] = 2
    for content in features, {"type": "FeatureCollection", "features": features}:
        Path("a.geojson").write_text(json.dumps(content))
        assert_same_objects(read_as(taught, "."), expected)


def test_qupath_lines_go_to_their_page_as_edges_or_scribbles(taught):
    tifffile.imwrite("two.tif", np.array([IMAGE, IMAGE]))
    features = [
        feature("LineString", [[2.5, row + 0.5], [40.5, row + 0.5]], name, plane={"t": 1})
        for row, name in [(5, "Ignore*"), (30, "Cell")]
    ]
    Path("d.geojson").write_text(json.dumps(features))
    expected = np.zeros(DISC.shape)
    expected[30, 2:41] = 1
    assert np.isnan(read_as(taught, "d.geojson", source="two.tif")).all()
    assert_array_equal(taught["y"][1], expected)
    expected[5, 2:41], expected[30, 2:41] = 1, 2
    assert not read_as(taught, "d.geojson", "--target=scribbles", source="two.tif").any()
    assert_array_equal(taught["y"][1], expected)


def test_labelme_has_its_own_shapes_groups_and_special_names(taught):
    Image.fromarray(np.ones((6, 8), bool)).save(picture := io.BytesIO(), "PNG")
    shapes = [
        ("cell", "rectangle", [[20, 2], [4, 12]], 1),
        ("cell", "polygon", box(30, 2, 40, 12)[:4], 1),
        ("other", "rectangle", [[40, 2], [50, 12]], 1),
        ("cell", "circle", [[20, 40], [26, 48]], None),
        ("_background_", "rectangle", [[18, 38], [22, 42]], None),
        ("__ignore__", "rectangle", [[60, 0], [80, 80]], None),
        ("cell", "mask", [[40, 50], [47, 55]], None),
    ]
    keys, mask = ("label", "shape_type", "points", "group_id"), base64.b64encode(picture.getvalue())
    shapes = [dict(zip(keys, shape, strict=True), mask=mask.decode()) for shape in shapes]
    Path("a.json").write_text(json.dumps({"shapes": shapes, "imageHeight": 64, "imageWidth": 72}))
    rows, columns = np.indices(DISC.shape) + 0.5
    expected = 3.0 * (np.hypot(rows - 40, columns - 20) < 10)
    expected[2:12, 4:20] = expected[2:12, 30:40] = 1
    expected[2:12, 40:50], expected[38:42, 18:22] = 2, 0
    expected[:, 60:], expected[50:56, 40:48] = np.nan, 4
    assert_same_objects(read_as(taught, "a.json"), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"shapes": [], "imageHeight": 72, "imageWidth": 64}, "of shape (72, 64)"),
        (feature("Polygon", [box(500, 500, 600, 600)]), "must be in its pixels"),
        (feature("Polygon", [box(5, 5, 9, 9)], plane={"z": 3}), "slice 3"),
        (feature("MultiPoint", [[5, 5], [9, 9]]), "has points"),
        ({"images": [], "annotations": []}, "is not QuPath's GeoJSON or LabelMe's"),
    ],
)
def test_annotations_that_do_not_fit_are_refused(content, message, capsys):
    Path("d.json").write_text(json.dumps(content))
    assert main([*TEACH, "-d", "d.json"]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([*TEACH, "-d", "drawn/a.png", "drawn/a.png"], 2, "2 file(s) for 1 input"),
        ([*TEACH, "-d", "."], 2, "one image named a"),
        ([*TEACH, "-d", "a.jpg"], 2, "JPEG blurs"),
        ([*TEACH, "-d", "a_seg.npy"], 2, "is a pickle"),
        ([*TEACH, "-d", "drawn", "-o", "drawn/a.png"], 2, "a file for the model"),
        ([*TEACH, "-d", "small.png"], 1, "its drawing (10, 72)"),
        ([*TEACH, "-d", "two.tif"], 1, "has 2 pages, and the input 1"),
        ([*TEACH, "-d", "absent.png"], 1, "--drawings absent.png"),
        (["edges", "a.png", "-o", "e.png", "--model", "absent.npz"], 2, "is not a file"),
        (["edges", "a.png", "-o", "e.png", "--model", "small.png"], 2, "small.png"),
        (["edges", "a.png", "-o", "e.png", "--model", "m", "--scale", "2"], 2, "--scale has no"),
        (["edges", "two.tif", "-o", "e.tif", "--model", "m", "--volume"], 2, "slice by slice"),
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
