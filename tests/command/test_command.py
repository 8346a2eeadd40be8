import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from image_files import run
from numpy.testing import assert_array_equal
from PIL import Image

from skpolyedge import decompose, denoise_polysparse, detect_edges, estimate_noise, segment
from skpolyedge._command import tasks
from skpolyedge._command.arguments import make_parser
from skpolyedge._command.files import memory

STEP = np.tile(np.repeat([60, 180], 16), (24, 1))
IMAGE = np.uint8(STEP + np.random.default_rng(0).normal(0, 8, STEP.shape))


@pytest.fixture(autouse=True)
def _image(_folder):
    Image.fromarray(IMAGE).save("a.png")


def load(name):
    with Image.open(name) as image:
        return np.array(image)


def contents():
    return {path.as_posix(): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_each_task_writes_what_its_function_returns(capsys):
    for task in ("edges", "denoise", "segment"):
        assert run(f"{task} a.png -o {task}.png") == 0
    assert_array_equal(load("edges.png"), detect_edges(IMAGE) * np.uint8(255), strict=True)
    assert_array_equal(
        load("denoise.png"), np.uint8(denoise_polysparse(IMAGE).round()), strict=True
    )
    assert_array_equal(load("segment.png"), segment(IMAGE))
    assert capsys.readouterr() == (f"a.png: noise {estimate_noise(IMAGE):.3g}\n" * 3, "")


@pytest.mark.parametrize(
    ("flags", "printed"), [("--sigma 6", "a.png: noise 6\n"), ("--quiet", ""), ("--delta 200", "")]
)
def test_the_noise_is_shown_as_it_was_assumed(capsys, flags, printed):
    assert run(f"denoise a.png -o b.png {flags}") == 0
    assert capsys.readouterr().out == printed


def test_abbreviations_outlive_newer_flags():
    args = make_parser().parse_args(["segment", "a", "--out=b", "--t=1", "--w=2", "--outl"])
    assert (args.output, args.options) == ("b", {"tol": 1, "workers": 2, "outliers": True})


@pytest.mark.parametrize(
    ("pattern", "written"),
    [
        ("*.png", ["a.png"]),
        ("plate[1]/?.png", ["b.png", "c.png"]),
        ("**/[ab].png", ["a.png", "b.png"]),
        ("plate[1]", ["b.png", "c.png"]),
    ],
)
def test_patterns_and_folders_name_their_files(calls, capsys, pattern, written):
    Path("plate[1]").mkdir()
    for name in ("b.png", "c.png", ".hidden.png"):
        Image.fromarray(IMAGE).save(f"plate[1]/{name}")
    assert run(f"denoise {pattern} *.tif -o out") == 1
    assert sorted(path.name for path in Path("out").iterdir()) == written
    assert "*.tif: error: no file matches it" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "win32", reason="elsewhere an open file can be replaced")
@pytest.mark.parametrize(("flag", "name"), [("-o", "b.png"), ("--table", "b.csv")])
def test_a_result_that_is_open_elsewhere_is_named(capsys, flag, name):
    Path(name).write_text("old")
    before = contents()
    with Path(name).open():
        assert run(f"segment a.png {flag} {name}") != 0
    assert re.search(rf"cannot write {name}: .* open in another program", capsys.readouterr().err)
    assert contents() == before


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        (
            "--sigma 8 --smoothing 2 --threshold 0.2,0.4 --thin --workers 2",
            {"sigma": 8, "smoothing": 2, "threshold": (0.2, 0.4), "thin": True, "workers": 2},
        ),
        (
            "--delta 200 --basis standard --degree 1 --mode synthesis --threshold 0.3",
            {"delta": 200, "basis": "standard", "degree": 1, "mode": "synthesis", "threshold": 0.3},
        ),
        (
            "--num-reweights 0 --horizontal-weight 2 --tol 0 --max-num-iter 9",
            {"num_reweights": 0, "horizontal_weight": 2, "tol": 0, "max_num_iter": 9},
        ),
        ("--no-refine --outliers", {"refine": False, "outliers": True}),
        (
            "--refine --no-outliers --spacing 2,1",
            {"refine": True, "outliers": False, "spacing": (2, 1)},
        ),
    ],
)
def test_only_the_given_flags_are_passed_on(monkeypatch, flags, options):
    calls = []

    def spy(image, **keywords):
        calls.append(keywords)
        return detect_edges(image, **keywords)

    monkeypatch.setattr(tasks, "detect_edges", spy)
    assert run(f"edges a.png -o b.npy {flags}") == 0
    assert calls == [{"mask": None, "channel_axis": None, "verbose": False} | options]
    assert np.load("b.npy").dtype == bool


def test_one_picture_saved_many_ways_has_one_set_of_edges():
    wide = IMAGE.astype(np.uint16) * 257
    tifffile.imwrite("big.tif", wide, byteorder=">")
    tifffile.imwrite("white.tif", ~wide, photometric="miniswhite")
    tifffile.imwrite("float.tif", IMAGE / 255)
    Image.fromarray(wide).save("lzw.tif", compression="tiff_lzw")
    assert run("edges a.png big.tif white.tif float.tif lzw.tif -o out --format png") == 0
    assert load("out/a.png")[:, 15:17].any(axis=1).all()
    for name in ("big", "white", "float", "lzw"):
        assert_array_equal(load(f"out/{name}.png"), load("out/a.png"))


def test_transparent_pixels_are_missing_and_stay_transparent():
    rgba = np.dstack([IMAGE, IMAGE[::-1], ~IMAGE, np.full_like(IMAGE, 200)])
    rgba[4:9, 4:9] = 0
    Image.fromarray(rgba).save("b.png")
    assert run("denoise b.png -o c.png --sigma 8,9,7") == 0
    expected = denoise_polysparse(
        rgba[..., :3], mask=rgba[..., 3] > 0, channel_axis=-1, sigma=(8, 9, 7)
    )
    assert_array_equal(load("c.png"), np.dstack([expected.round(), rgba[..., 3]]))


def test_a_stack_is_denoised_page_by_page_at_its_depth():
    stack = np.stack([IMAGE, ~IMAGE]).astype(np.uint16) * 16
    tifffile.imwrite("b.tif", stack, photometric="minisblack")
    assert run("denoise b.tif -o out/") == 0
    expected = np.uint16([denoise_polysparse(page).round() for page in stack])
    assert_array_equal(tifffile.imread("out/b.tif"), expected, strict=True)


def test_an_output_that_cannot_be_saved_is_refused_before_solving(monkeypatch, capsys):
    monkeypatch.setattr(tasks, "detect_edges", lambda *_, **__: pytest.fail("solved"))
    np.save("b.npy", [IMAGE, IMAGE])
    assert run("edges b.npy -o b.png") == 1
    assert "cannot hold 2 pages" in capsys.readouterr().err


@pytest.mark.parametrize(("largest", "png_status"), [(256, 0), (65535, 0), (65536, 1)])
def test_large_labels_never_wrap(monkeypatch, largest, png_status):
    labels = np.where(STEP > 100, largest, 1)
    monkeypatch.setattr(tasks, "segment", lambda *_, **__: labels)
    assert run("segment a.png -o b.tif") == 0
    assert_array_equal(tifffile.imread("b.tif"), labels)
    assert run("segment a.png -o b.png") == png_status
    assert not Path("b.png").exists() if png_status else (load("b.png") == labels).all()


def test_bad_files_are_named_and_the_others_are_done(capsys):
    Path("text.png").write_text("not an image")
    Image.fromarray(IMAGE).save("b.jpg")
    assert run("edges text.png a.png absent.tif b.jpg -o out") == 1
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.png", "b.png"]
    assert capsys.readouterr().err.splitlines() == [
        "skpolyedge: text.png: error: it is not a PNG, TIFF, JPEG, BMP, PGM, PPM, WebP, GIF, "
        "NIfTI, FITS, DICOM, MRC, .npy or .csv file",
        "skpolyedge: absent.tif: error: No such file or directory",
        "skpolyedge: 2 of 4 files failed",
    ]


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("edges a.png -o a.png", 2, "overwrite an input"),
        ("edges a.png -o .", 2, "overwrite an input"),
        ("edges a.png -o new/../a.png", 2, "overwrite an input"),
        ("edges a.png -o b.png --figure a.png", 2, "overwrite an input"),
        ("edges a.png -o b.png --figure b.png", 2, "written twice"),
        ("edges a.png a.jpg -o out", 2, "written twice"),
        ("edges a.png b.png -o c.png", 2, "must be a folder"),
        ("edges a.png -o b.bmp", 2, "must end in"),
        ("edges a.png -o b.jpg", 2, "JPEG would blur"),
        ("edges a.png -o b.png --format tif", 2, "--format is for a folder"),
        ("edges a.png -o b.png --channel-axis 0", 2, "--channel-axis is for .npy"),
        ("edges a.png -o b.png --data-columns 1", 1, "is for tables"),
        ("edges a.png -o b.png --threshold 50", 1, "threshold"),
        ("edges a.png -o a.png/b.png", 1, "cannot write"),
        ("edges a.png -o b.png --mask absent.png", 2, "is not a file"),
        ("edges b.png -o a.png --mask a.png", 2, "overwrite an input"),
        ("edges a.png -o b.png --spacing 2,1,1", 1, "Add --volume"),
        ("edges a.png -o b.csv", 1, "cannot hold an image"),
        ("contours a.png -o b.png", 2, "must end in .geojson"),
        ("contours a.png --out b.svg --volume", 2, "contours are 2-D"),
        ("edges . -o b.png", 1, "is a folder"),
        ("objects a.png", 2, "nothing to write"),
        ("objects a.png --table b.xlsx", 2, "ends in .csv"),
        ("objects a.png --table a.png/b.csv", 2, "cannot write"),
        ("segment a.png -o b.csv --table b.csv", 2, "written twice"),
        ("objects a.png b.png --outlines c.zip", 2, "must be a folder"),
        ("objects a.png -o b.png --unit um", 2, "--unit names"),
        ("objects a.png -o b.png --flip-y", 2, "--flip-y is for"),
        ("objects a.png --table b.csv --unit um", 1, "needs --spacing"),
        ("ridges a.png -o b.png --min-length 9", 2, "is for curves"),
        ("ridges a.png --table b.csv --thin", 2, "is for a picture"),
    ],
)
def test_mistakes_are_explained_and_change_nothing(capsys, line, status, message):
    before = contents()
    assert run(line) == status
    assert message in capsys.readouterr().err
    assert contents() == before


@pytest.mark.skipif(sys.platform == "win32", reason="symbolic links need a privilege")
def test_an_input_is_recognised_through_a_link():
    Path("link.png").symlink_to("a.png")
    assert run("denoise link.png -o a.png") == 2


def test_an_interrupt_leaves_no_partial_file(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(tasks, "detect_edges", interrupt)
    assert run("edges a.png -o b.png") == 130
    assert list(contents()) == ["a.png"]


def test_a_warning_names_its_file(capsys):
    Image.fromarray(IMAGE).convert("CMYK").save("b.jpg")
    assert run("denoise b.jpg -o b.png") == 0
    assert "b.jpg: warning: CMYK is written as RGB" in capsys.readouterr().err


@pytest.mark.parametrize(("flag", "shown"), [("", True), ("--quiet", False)])
def test_progress_on_a_terminal(monkeypatch, capsys, flag, shown):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    np.save("b.npy", [IMAGE, IMAGE])
    assert run(f"edges a.png b.npy -o out {flag}") == 0
    printed = capsys.readouterr().err
    assert ("file/s" in printed, "page/s" in printed) == (shown, shown)


@pytest.mark.parametrize("task", ["edges", "denoise", "segment"])
def test_figure(task):
    pytest.importorskip("matplotlib")
    np.save("signal.npy", IMAGE[0])
    assert run(f"{task} a.png signal.npy -o out --figure out") == 0
    assert load("out/a_figure.png").std() > 0
    assert load("out/signal_figure.png").std() > 0


def test_figure_without_matplotlib(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert run("edges a.png -o b.png --figure c.png") == 2
    assert "skpolyedge[plot]" in capsys.readouterr().err
    assert run("edges a.png -o b.png") == 0


def test_python_m_gives_the_exit_status():
    line = [sys.executable, "-m", "skpolyedge", "edges", "absent.png", "-o", "b.png"]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert done.stderr.startswith("skpolyedge: absent.png: error:")


def test_help_imports_nothing_heavy():
    line = [sys.executable, "-X", "importtime", "-m", "skpolyedge", "edges", "--help"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "numba", "PIL", "tifffile", "tqdm"}


TERMINATED = """
import os, sys
from skpolyedge._command import main, tasks
tasks.detect_edges = lambda *_, **__: os.kill(os.getpid(), int(sys.argv[1]))
main(["edges", "a.png", "-o", "b.png"])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
def test_sigterm_leaves_no_partial_file():
    done = subprocess.run([sys.executable, "-c", TERMINATED, str(int(signal.SIGTERM))], check=False)
    assert done.returncode == 143
    assert list(contents()) == ["a.png"]
    before = signal.getsignal(signal.SIGTERM)
    assert run("edges a.png -o b.png") == 0
    assert signal.getsignal(signal.SIGTERM) == before


INTERRUPTED_EARLY = """
import signal, sys
from skpolyedge._command import main
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, a: event == "import" and a[0] == "numpy" and signal.raise_signal(2))
main(["edges", "a.png", "-o", "b.png"])
"""


def test_an_interrupt_while_loading_takes_one_line():
    line = [sys.executable, "-c", INTERRUPTED_EARLY]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (130, "skpolyedge: interrupted\n")


def test_the_memory_guard_counts_what_the_task_holds(monkeypatch, capsys):
    monkeypatch.setattr(memory, "memory_limit", lambda: 4 * IMAGE.size)
    assert run("edges a.png -o b.png") == 0
    assert run("denoise a.png -o b.png") == 1
    assert "GiB of memory" in capsys.readouterr().err


def test_a_missing_value_is_a_hole_that_stays_and_a_masked_one_is_filled():
    depth = IMAGE.astype(np.uint16) * 10
    depth[4:9, 4:9], depth[15:20, 24:28] = 0, 65535
    known = (depth > 0) & (depth < 65535)
    Image.fromarray(depth).save("b.png")
    Image.fromarray(known).save("known.png")
    filled = denoise_polysparse(depth, mask=known).round()
    assert run("denoise b.png -o c.png --mask known.png") == 0
    assert_array_equal(load("c.png"), filled)
    assert run("denoise b.png -o c.png --missing 0,65535") == 0
    assert_array_equal(load("c.png"), np.where(known, filled, depth))
    assert run("edges b.png -o c.npy --missing 0 --missing 65535") == 0
    assert_array_equal(np.load("c.npy"), detect_edges(depth, mask=known))
    assert run("segment b.png -o c.png --missing 0,65535") == 0
    assert_array_equal(load("c.png") > 0, known)


@pytest.mark.parametrize("mask_shape", [(), (2,), (2, 2, 3)])
def test_a_mask_is_for_all_pages_each_slice_or_each_page(monkeypatch, mask_shape):
    masks = []
    monkeypatch.setattr(tasks, "detect_edges", lambda _, mask, **__: masks.append(mask) or mask)
    stack = np.broadcast_to(IMAGE, (2, 2, 3, *IMAGE.shape))
    tifffile.imwrite("b.tif", stack, imagej=True, metadata={"axes": "TZCYX"})
    mask = np.random.default_rng(0).integers(3, size=(*mask_shape, *IMAGE.shape), dtype="u1")
    tifffile.imwrite("mask.tif", mask, photometric="minisblack")
    assert run("edges b.tif -o c.npy --mask mask.tif") == 0
    expected = mask[:, None] if mask_shape == (2,) else mask
    assert_array_equal(np.load("c.npy"), np.broadcast_to(expected > 0, stack.shape))


@pytest.mark.parametrize(
    ("mask", "message"), [(IMAGE.T, "has shape"), ([IMAGE] * 2, "has 2 pages")]
)
def test_a_mask_that_does_not_fit_is_named(capsys, mask, message):
    np.save("mask.npy", mask)
    assert run("edges a.png -o b.png --mask mask.npy") == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("task", ["edges", "denoise", "segment"])
def test_a_page_without_data_does_not_stop_a_stack(task):
    np.save("b.npy", [0 * IMAGE, IMAGE])
    assert run(f"{task} b.npy -o c.npy --missing 0") == 0
    assert np.load("c.npy").any(axis=(1, 2)).tolist() == [False, True]


def test_the_figure_shows_the_noise_and_the_outliers(monkeypatch):
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure

    titles = []
    monkeypatch.setattr(
        Figure, "savefig", lambda self, *_, **__: titles.extend(ax.get_title() for ax in self.axes)
    )
    image = IMAGE.astype(float)
    image[5, 5] = 900
    np.save("b.npy", image)
    assert run("edges b.npy -o c.png --thin --figure d.png") == 0
    assert titles[2].startswith("Noise assumed: ")
    assert titles[3] == f"Outliers: {decompose(image).outliers.sum()}" != "Outliers: 0"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no modes")
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o440])
@pytest.mark.parametrize("name", ["b.png", "link.png"])
def test_a_replaced_result_keeps_its_permissions_and_links(calls, name, mode):
    Path("b.png").touch()
    os.utime("b.png", (0, 0))
    Path("b.png").chmod(mode)
    Path("link.png").symlink_to("b.png")
    assert run(f"denoise a.png -o {name}") == 0
    assert_array_equal(load("b.png"), IMAGE + 1)
    assert Path("b.png").stat().st_mode & 0o777 == mode
    assert Path("b.png").stat().st_mtime > 0
