import warnings
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from image_files import copy, disc, noise, read, run
from numpy.testing import assert_array_equal

from skpolyedge import denoise_polysparse

A, B = Path("a.tif"), Path("b.tif")
TASKS = ["edges", "denoise", "segment"]
HYPERSTACK = np.broadcast_to(disc().astype("u2"), (2, 1, 2, 32, 40))
LUT = np.array([np.arange(256), np.zeros(256), 255 - np.arange(256)], "u1")
POSITION = [
    (33550, "d", 3, (30.0, 20.0, 0.0)),
    (33922, "d", 6, (0, 0, 0, 500000.0, 4100000.0, 0)),
    (34735, "H", 12, (1, 1, 0, 2, 1026, 34737, 10, 0, 3072, 0, 1, 32633)),
    (34737, "s", 0, " UTM 33N |"),
]


@pytest.mark.parametrize("task", TASKS)
def test_an_imagej_hyperstack_keeps_its_axes_and_scale(task, capsys):
    kept = {"unit": "\\u00B5m", "spacing": 0.5, "finterval": 2.5, "mode": "composite"}
    kept |= {"Labels": ["DAPI", "GFP µ"] * 2, "Info": "a note"}
    metadata = {"axes": "TZCYX", "min": 3.0, "LUTs": [LUT, LUT], **kept}
    tifffile.imwrite(
        A, HYPERSTACK, imagej=True, resolution=(9.26, 4.5), metadata=metadata, byteorder=">"
    )
    assert run(f"{task} a.tif -o b.tif") == 0
    with tifffile.TiffFile(A) as before, tifffile.TiffFile(B) as after:
        assert (after.series[0].axes, after.series[0].shape) == ("TCYX", (2, 2, 32, 40))
        assert after.series[0].dataoffset is not None
        assert after.pages[0].resolution == before.pages[0].resolution
        assert after.pages[0].resolutionunit == before.pages[0].resolutionunit
        assert {key: after.imagej_metadata[key] for key in kept} == kept | {"unit": "µm"}
        assert r"unit=\u00B5m" in after.pages[0].description  # As ImageJ writes it.
        assert_array_equal(after.imagej_metadata["LUTs"], [LUT, LUT])
        assert ("min" in after.imagej_metadata) == (task == "denoise")
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("task", TASKS)
def test_ome_keeps_its_images_channels_and_scale(task, capsys):
    sizes = {
        "PhysicalSizeX": 0.2,
        "PhysicalSizeY": 0.3,
        "PhysicalSizeZ": 900,
        "PhysicalSizeZUnit": "nm",
    }
    with tifffile.TiffWriter(A, ome=True) as writer:
        names = {"Channel": {"Name": ["DAPI", "GFP µ"]}}
        writer.write(HYPERSTACK[:, 0], subifds=1, metadata={"axes": "CZYX", **sizes, **names})
        writer.write(HYPERSTACK[:, 0, :, ::2, ::2], subfiletype=1)
        writer.write(np.dstack([disc((24, 24)).astype("u1")] * 3), photometric="rgb")
    assert run(f"{task} a.tif -o b.tif") == 0
    with tifffile.TiffFile(B) as tiff:
        assert [series.axes for series in tiff.series] == [
            "CZYX",
            "YXS" if task == "denoise" else "YX",
        ]
        assert tiff.asarray().shape == (2, 2, 32, 40)
        pixels = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"][0]["Pixels"]
        assert pixels["Type"] == tiff.pages[0].dtype.name
    assert {key: pixels[key] for key in sizes} == sizes
    assert [channel["Name"] for channel in pixels["Channel"]] == ["DAPI", "GFP µ"]
    geometry = read(B)[0].geometry
    assert (geometry.slice_distance, *geometry.pixel_size) == pytest.approx((0.9, 0.3, 0.2))
    assert capsys.readouterr().err == ""


def test_ome_planes_are_read_in_their_stated_order():
    stack = noise((2, 5, 6))
    tifffile.imwrite(A, stack, ome=True, metadata={"axes": "ZYX"})
    xml = tifffile.tiffcomment(A)
    order = (
        '<TiffData IFD="1" FirstZ="0" PlaneCount="1"/><TiffData IFD="0" FirstZ="1" PlaneCount="1"/>'
    )
    tifffile.tiffcomment(A, xml.replace('<TiffData IFD="0" PlaneCount="2"/>', order))
    assert_array_equal(tifffile.imread(copy(A, B)), stack[::-1])


def test_an_ome_name_gives_ome_xml():
    metadata = {"axes": "ZCYX", "unit": "micron", "spacing": 2}
    tifffile.imwrite(A, noise((3, 2, 5, 6)), imagej=True, resolution=(4, 4), metadata=metadata)
    with tifffile.TiffFile(copy(A, Path("b.ome.tif"))) as tiff:
        assert (tiff.series[0].kind, tiff.series[0].axes) == ("ome", "ZCYX")
        assert 'PhysicalSizeX="0.25"' in tiff.ome_metadata
        assert 'PhysicalSizeZ="2.0"' in tiff.ome_metadata


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((2, 5, 6, 7), {}),
        ((1, 6, 7), {}),
        ((5, 6, 7), {"metadata": {"axes": "TYX"}}),
        ((2, 5, 6, 7, 3), {"photometric": "rgb"}),
        ((5, 6, 7), {"planarconfig": "separate", "photometric": "minisblack"}),
        ((2, 6, 7, 3), {"imagej": True, "metadata": {"axes": "TYXS"}}),
    ],
)
def test_an_array_keeps_its_shape(shape, options):
    tifffile.imwrite(A, noise(shape), **options)
    with tifffile.TiffFile(A) as before, tifffile.TiffFile(copy(A, B)) as after:
        assert_array_equal(after.asarray(), noise(shape), strict=True)
        assert after.series[0].axes == before.series[0].axes


@pytest.mark.parametrize(
    "description", [{"imagej": True}, {"description": "ImageJ=1.54f\n", "metadata": None}]
)
@pytest.mark.parametrize(
    "display", [{"colormap": LUT * np.uint16(256)}, {"photometric": "miniswhite"}]
)
def test_imagejs_display_table_is_kept_and_not_applied(description, display):
    tifffile.imwrite(A, noise(), **description, **display)
    assert_array_equal(read(A)[0].pixels, noise())
    with tifffile.TiffFile(A) as before, tifffile.TiffFile(copy(A, B)) as after:
        assert_array_equal(after.asarray(), noise())
        assert after.pages[0].photometric == before.pages[0].photometric
        assert_array_equal(after.pages[0].colormap, before.pages[0].colormap)


@pytest.mark.parametrize(
    ("dtype", "nodata", "text"),
    [
        ("f4", -9999, "-9999"),
        ("f4", np.finfo("f4").min, "-3.40282e+38"),
        ("f8", np.nan, "nan"),
        ("u2", 0, "0"),
    ],
)
def test_a_geotiff_keeps_its_position_and_its_no_data(dtype, nodata, text):
    image, known = disc().astype(dtype), np.indices((32, 40))[1] >= 6
    image[~known] = nodata
    tifffile.imwrite(A, image, extratags=[*POSITION, (42113, "s", 0, text)])
    for task in TASKS:
        assert run(f"{task} a.tif -o {task}.tif") == 0
        with tifffile.TiffFile(A) as before, tifffile.TiffFile(f"{task}.tif") as after:
            for code, *_ in POSITION:
                assert after.pages[0].tags[code].astuple() == before.pages[0].tags[code].astuple()
            stated = {"denoise": text, "segment": "0", "edges": None}[task]
            assert after.pages[0].tags.valueof(42113) == stated
    denoised = tifffile.imread("denoise.tif")
    assert_array_equal(denoised[~known], image[~known])
    np.testing.assert_allclose(
        denoised[known], denoise_polysparse(image, mask=known)[known], atol=0.5
    )
    assert not tifffile.imread("edges.tif")[:, :10].any()
    assert_array_equal(tifffile.imread("segment.tif") > 0, known)


def test_no_data_in_one_band():
    bands = noise((2, 5, 6), "f4")
    bands[1, 2, 3] = -9999
    tifffile.imwrite(A, bands, planarconfig="separate", extratags=[(42113, "s", 0, "-9999")])
    assert np.argwhere(~read(A)[0].mask).tolist() == [[2, 3, 1]]


def test_a_format_that_loses_the_position_says_so(capsys):
    tifffile.imwrite(A, disc(), extratags=POSITION)
    assert run("edges a.tif -o b.png") == 0
    assert "b.png lacks its coordinates; a .tif would keep them" in capsys.readouterr().err


def test_thumbnails_overviews_and_masks_are_not_pages():
    image, valid = noise(), noise(bits=1) > 0
    with tifffile.TiffWriter(A) as writer:
        writer.write(image[::8, ::8], subfiletype=1, metadata=None)
        writer.write(image, metadata=None)
        writer.write(valid, subfiletype=4, photometric="mask", metadata=None)
        writer.write(valid[::2, ::2], subfiletype=5, photometric="mask", metadata=None)
    for path in (A, copy(A, B)):
        (page,) = read(path)
        assert_array_equal(page.pixels, image)
        assert_array_equal(page.mask, valid)


@pytest.mark.parametrize(
    "options",
    [
        {"description": "<OME><Image></OME>"},
        {"description": "ImageJ=1.54f\nimages=2\nslices=many\n"},
        {"description": "ImageJ=1.54f\nimages=6\nslices=3\nchannels=2\n", "compression": "zlib"},
        {"description": '{"shape": [7, 7'},
        {"extratags": [(42113, "s", 0, "none")]},
        {"extratags": [(34675, "H", 2, (1, 2))]},
    ],
)
def test_damaged_tiff_metadata_is_dropped(options):
    stack = noise((2, 5, 6))
    tifffile.imwrite(A, stack, metadata=None, **options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        copy(A, B)
    assert_array_equal(tifffile.imread(B), stack)
    assert any("dropped" in str(w.message) for w in caught) or "shape" in options["description"]


@pytest.mark.parametrize(
    "description",
    [
        "ImageJ=1.54f\nimages=2000000000\nslices=2000000000\n",
        '{"shape": [2000000000, 5, 6], "truncated": true}',
        '<?xml version="1.0"?><OME><Image><Pixels DimensionOrder="XYZCT" Type="uint8" SizeX="6" '
        'SizeY="5" SizeZ="2000000000" SizeC="1" SizeT="1"><TiffData/></Pixels></Image></OME>',
    ],
    ids=["imagej", "shaped", "ome"],
)
def test_a_false_page_count_is_not_believed(calls, capsys, description):
    tifffile.imwrite(A, noise((5, 6)), description=description, metadata=None)
    status = run("denoise a.tif -o b.tif")
    assert (status, len(calls)) in ((1, 0), (0, 1))
    said = capsys.readouterr().err
    assert "cut short" in said or "states more planes than it has" in said


@pytest.mark.parametrize(
    ("dtype", "text", "wrap"),
    [("f4", "nan", bytes), ("f4", None, zlib.compress), ("i2", "-9", bytes)],
)
def test_the_holes_in_lerc_tiles_are_no_data(calls, dtype, text, wrap):
    imagecodecs = pytest.importorskip("imagecodecs")
    heights, valid = noise((32, 32), dtype, bits=9), noise((32, 32), bits=2) > 0
    valid[:16, :16], valid[16:, 16:] = True, False
    parts = [np.s_[y : y + 16, x : x + 16] for y in (0, 16) for x in (0, 16)]
    tiles = (wrap(imagecodecs.lerc_encode(heights[p].copy(), masks=valid[p].copy())) for p in parts)
    tags = [(42113, "s", 0, text)] if text else []
    layout = {"shape": (30, 27), "dtype": dtype, "tile": (16, 16), "compression": "lerc"}
    tifffile.imwrite(A, tiles, metadata=None, extratags=tags, **layout)
    assert run("denoise a.tif -o b.tif") == 0
    expected = np.where(valid, heights + 1, float(text or "nan"))
    assert_array_equal(tifffile.imread(B), expected[:30, :27])


@pytest.mark.parametrize("planarconfig", ["contig", "separate"])
@pytest.mark.parametrize(
    ("photometric", "extra"), [("rgb", (0,)), ("rgb", (0, 0, 2)), ("separated", (0,))]
)
def test_colours_with_further_bands_stay_colours(photometric, extra, planarconfig):
    count = len(extra) + (3 if photometric == "rgb" else 4)
    bands = noise((count,) * 3)
    tifffile.imwrite(
        A, bands, photometric=photometric, extrasamples=extra, planarconfig=planarconfig
    )
    with tifffile.TiffFile(copy(A, B)) as tiff:
        assert (tiff.pages[0].photometric.name, tiff.pages[0].extrasamples) == (
            photometric.upper(),
            extra,
        )
        assert_array_equal(tiff.asarray(), bands)
