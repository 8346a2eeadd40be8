"""--table, against shapes whose sizes are known."""

import csv
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import tifffile
from image_files import disc, read, run
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from skimage.measure import label, regionprops_table

import skpolyedge
from skpolyedge._command import tasks
from skpolyedge._tables import line_table, object_table

BOXES = np.zeros((20, 30), np.uint8)
BOXES[:4, 2:8], BOXES[8:18, 10:15] = 100, 200
CORE = np.stack([0 * BOXES, BOXES, BOXES, BOXES, 0 * BOXES])


@pytest.fixture
def searched(monkeypatch):
    """Stand in for the search with a threshold, and record the images."""
    images = []

    def threshold(image, channel_axis, **_):
        images.append(image)
        return np.int32(label((image if channel_axis is None else image.max(-1)) > 50))

    monkeypatch.setattr(skpolyedge, "segment_objects", threshold)
    return images


def table(name="t.csv"):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def column(name):
    return [float(row[name]) for row in table()]


def test_a_folder_becomes_one_table_though_a_file_is_bad(capsys):
    Path("in").mkdir()
    Image.fromarray(np.uint8(disc())).save("in/a.png")
    Path("in/b.png").write_text("cut short")
    Image.fromarray(np.uint8(np.hstack([disc(radius=6)] * 2))).save("in/c.png")
    Path("in/notes.txt").write_text("1,2")
    assert run("objects in --table t.csv --bright") == 1
    assert list(table()[0])[:2] == ["file", "label"]
    names = [(Path(row["file"]).name, row["label"], row["unit"]) for row in table()]
    assert names == [("a.png", "1", "pixel"), ("c.png", "1", "pixel"), ("c.png", "2", "pixel")]
    assert_allclose(column("area"), np.pi * np.square([9, 6, 6]), rtol=0.12)
    printed = capsys.readouterr()
    assert "c.png: 2 objects, noise " in printed.out
    assert "1 of 3 files failed" in printed.err


@pytest.mark.parametrize("shape", [(40, 50), (9, 20, 25)])
def test_the_numbers_are_scikit_images(shape):
    image = np.random.default_rng(0).random((*shape, 2))
    labels = label(image[..., 0] > 0.7)
    ours = object_table(labels, image, (0.5,) * len(shape))
    names = {name.partition("-")[0] for name in ours} - {"touches_border", "axis_minor_length"}
    theirs = regionprops_table(labels, image, names, spacing=(0.5,) * len(shape))
    for name, values in theirs.items():
        assert_allclose(ours[name], values, atol=1e-9, err_msg=name)


def imagej(unit, height, width, **more):
    metadata = {"unit": unit, **more}
    return {"imagej": True, "resolution": (1 / width, 1 / height), "metadata": metadata}


MAP = [(33550, "d", 3, (30, 20, 0)), (33922, "d", 6, (0,) * 6)]
METRES, DEGREES = (
    (34735, "H", 8, (1, 1, 0, 1, *key)) for key in [(3076, 0, 1, 9001), (1024, 0, 1, 2)]
)


@pytest.mark.parametrize(
    ("options", "flags", "unit", "size", "warning"),
    [
        (imagej("micron", 0.5, 0.25), "", "um", (0.5, 0.25), ""),
        (imagej("micron", 0.5, 0.25), "--unit nm", "nm", (500, 250), ""),
        (imagej("micron", 0.5, 0.25), "--spacing 2,3 --unit Å", "Å", (2, 3), ""),
        ({}, "--spacing 2,3", "spacing", (2, 3), ""),
        ({}, "", "pixel", (1, 1), ""),
        ({"resolution": (72, 72)}, "", "pixel", (1, 1), ""),
        ({"resolution": (300, 300)}, "", "pixel", (1, 1), "300 dpi"),
        ({"resolution": (300, 300)}, "--unit mm", "mm", (25.4 / 300,) * 2, ""),
        ({"resolution": (1200, 1200)}, "", "inch", (1 / 1200,) * 2, ""),
        ({"resolution": (2, 4), "resolutionunit": "NONE"}, "", "pixel", (1, 1), "no unit"),
        ({"extratags": [*MAP, METRES]}, "", "m", (20, 30), ""),
        ({"extratags": [*MAP, DEGREES]}, "", "pixel", (1, 1), ""),
    ],
)
def test_units(searched, capsys, options, flags, unit, size, warning):
    tifffile.imwrite("a.tif", BOXES, **options)
    assert run(f"objects a.tif --table t.csv {flags}") == 0
    assert [(row["unit"], row["touches_border"]) for row in table()] == [
        (unit, "True"),
        (unit, "False"),
    ]
    assert_allclose(column("area"), np.multiply([24, 50], np.prod(size)))
    assert_allclose(
        [column(f"centroid-{axis}")[1] for axis in (0, 1)], np.multiply([12.5, 12], size)
    )
    assert_allclose(column("perimeter")[1], np.dot([20, 10], size), rtol=0.14)
    said = capsys.readouterr().err
    assert warning in said if warning else not said


def test_volumes_have_their_voxels(searched, nibabel, capsys):
    tifffile.imwrite("a.tif", CORE, **imagej("mm", 0.5, 0.25, spacing=2, axes="ZYX"))
    scan = nibabel.Nifti1Image(CORE.T, np.diag([0.25, 0.5, 2, 1]))
    scan.header.set_xyzt_units("mm")
    nibabel.save(scan, "b.nii")
    assert run("objects a.tif b.nii --volume --table t.csv") == 0
    assert_allclose(column("area"), [18, 37.5] * 2)
    assert_allclose(column("centroid-0"), [4, 4, 1.125, 3])
    assert "slice" not in table()[0]
    assert run("objects a.tif --table t.csv") == 0
    assert column("slice") == [1, 1, 2, 2, 3, 3]
    assert "Add --volume" in capsys.readouterr().err


@pytest.mark.parametrize(("axes", "kind"), [("ZCYX", "imagej"), ("CZYX", "ome")])
def test_a_hyperstacks_channels_are_measured_together(searched, capsys, axes, kind):
    sizes = {f"PhysicalSize{axis}": 0.5 for axis in "XYZ"}
    options = imagej("um", 0.5, 0.5, spacing=0.5) if kind == "imagej" else {"metadata": sizes}
    options["metadata"]["axes"] = axes
    pixels = np.stack([CORE // 10, CORE], axes.index("C"))
    tifffile.imwrite("a.tif", pixels, **options | {kind: True})
    assert run("objects a.tif --volume --table t.csv -o b.tif --use-channel 1") == 0
    assert_array_equal(searched[0], CORE)
    assert (column("intensity_mean-0"), column("intensity_mean-1")) == ([10, 20], [100, 200])
    assert_array_equal(tifffile.imread("b.tif"), CORE // 100)
    assert read(Path("b.tif"))[0].geometry.resolution("um") == (2, 2)
    assert capsys.readouterr().err == ""
    assert run("objects a.tif --table t.csv --use-channel 2") == 1


def test_unlike_inputs_share_a_table(searched):
    Image.fromarray(BOXES).save("a.png")
    Image.fromarray(np.dstack([BOXES, BOXES // 2, 0 * BOXES])).save("b.png")
    Image.fromarray(0 * BOXES).save("c.png")
    assert run("objects *.png --table t.csv") == 0
    cells = [(row["intensity_max"], row["intensity_max-1"]) for row in table()]
    assert cells == [("100.0", ""), ("200.0", ""), ("", "50.0"), ("", "100.0")]
    assert run("objects c.png --table t.csv") == 0
    assert Path("t.csv").read_text().startswith("file,label,unit,area,")
    assert table() == []


def test_missing_pixels_have_no_intensity(monkeypatch):
    monkeypatch.setattr(tasks, "segment", lambda image, **_: np.ones(image.shape, np.int32))
    np.save("a.npy", [[1, 3, np.nan], [-9, 50, 2]])
    np.save("mask.npy", [[1, 1, 1], [1, 0, 1]])
    assert run("segment a.npy --table t.csv --missing=-9 --mask mask.npy") == 0
    assert (column("area"), column("intensity_mean")) == ([5], [2])


@pytest.mark.parametrize("name", ["=1+1.png", "-a.png", "@a.png", "1-2", "007", "a;=b,ü.png"])
def test_a_name_stays_text_and_still_names_its_file(searched, name):
    Image.fromarray(BOXES).save(name, "png")
    assert run(f"objects --table t.csv -- {name}") == 0
    cell = table()[0]["file"]
    assert cell.startswith(("./", "a;"))
    assert Path(cell).samefile(name)
    assert f'\n"{cell}",'.encode() in Path("t.csv").read_bytes()
    assert Path("t.csv").read_bytes().startswith(b"\xef\xbb\xbf") == (not name.isascii())


def test_a_failed_file_adds_no_rows_and_a_failed_batch_keeps_the_old_table(searched):
    np.save("a.npy", [BOXES, BOXES + np.inf])
    Path("t.csv").write_text("old")
    assert run("objects a.npy --table t.csv") == 1
    assert Path("t.csv").read_text() == "old"


def test_a_slanting_line_in_oblong_pixels():
    curve, width = np.linspace((0, 0), (30, 30), 50), np.full(50, 4 / np.sqrt(2))
    found = line_table([curve], [width], np.ones((31, 31)), (3, 4))
    # The band is 4 pixels wide along a row, which is 16 units; its slope is 3 in 5.
    assert_allclose([found["length"], found["width_mean"]], [[150], [16 * 3 / 5]])


@pytest.mark.parametrize(("task", "title"), [("objects", "Objects: 2"), ("segment", "Segments: 3")])
def test_the_figure_numbers_each_object_inside_it(monkeypatch, task, title):
    figures = []
    monkeypatch.setattr(
        pytest.importorskip("matplotlib.figure").Figure,
        "savefig",
        lambda self, *_, **__: figures.append(self),
    )
    np.save("a.npy", np.hstack([disc(), disc()]))
    assert run(f"{task} a.npy -o b.npy --figure c.png") == 0
    (ax,) = [ax for ax in figures[0].axes if ax.get_title() == title]
    under = [np.load("b.npy")[text.get_position()[::-1]] for text in ax.texts]
    assert [int(text.get_text()) for text in ax.texts] == under == [*range(1, int(title[-1]) + 1)]


def test_a_stack_gives_each_warning_once(monkeypatch, capsys):
    def doubting(image, **_):
        warnings.warn(f"The noise may be {image.max():.1f}; give sigma.", stacklevel=1)
        return image

    monkeypatch.setattr(tasks, "denoise_polysparse", doubting)
    np.save("a.npy", [BOXES / 3, BOXES / 2])
    shutil.copy("a.npy", "b.npy")
    assert run("denoise a.npy b.npy -o out") == 0
    assert capsys.readouterr().err.count("give sigma") == 2
