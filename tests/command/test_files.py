import io
import pickle
import struct
import subprocess
import sys
import tracemalloc
import zlib

import numpy as np
import pytest
import tifffile
from image_files import noise, read, write
from numpy.testing import assert_array_equal
from PIL import Image, ImageOps

from skpolyedge._command.files import Page, Stack, open_stack, write_stack


def png_bytes(width, height, depth, kind, lines, interlaced=0, **extra):
    header = struct.pack(">IIBBBBB", width, height, depth, kind, 0, 0, interlaced)
    chunks = {"IHDR": header, **extra, "IDAT": zlib.compress(lines), "IEND": b""}
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        len(data).to_bytes(4) + name.encode() + data + zlib.crc32(name.encode() + data).to_bytes(4)
        for name, data in chunks.items()
    )


@pytest.fixture
def imagecodecs():
    return pytest.importorskip("imagecodecs")


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("n_samples", [1, 2, 3, 4])
def test_png_agrees_with_libpng(tmp_path, imagecodecs, dtype, n_samples):
    # Part noise and part ramp, so that the encoder uses several filters.
    samples = noise((21, 37, n_samples), dtype)
    samples[8:] = samples[8:] // 64 + np.arange(37, dtype=dtype)[:, None] * 5
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(samples))
    (page,) = read(tmp_path / "a.png")
    assert_array_equal(page.samples(), samples, strict=True)
    assert (page.alpha is not None) == (n_samples % 2 == 0)
    written = imagecodecs.png_decode(write(tmp_path / "b.png", page).read_bytes())
    assert_array_equal(np.atleast_3d(written), samples, strict=True)


@pytest.mark.parametrize("shape", [(1, 1), (3, 2), (11, 13)])
def test_interlaced_16_bit_png(tmp_path, shape):
    rgb = noise((*shape, 3), np.uint16)
    passes = [rgb[::8, ::8], rgb[::8, 4::8], rgb[4::8, ::4], rgb[::4, 2::4], rgb[2::4, ::2]]
    passes += [rgb[::2, 1::2], rgb[1::2]]
    lines = b"".join(b"\0" + row.astype(">u2").tobytes() for p in passes if p.size for row in p)
    (tmp_path / "a.png").write_bytes(png_bytes(*shape[::-1], 16, 2, lines, interlaced=1))
    assert_array_equal(read(tmp_path / "a.png")[0].pixels, rgb)


@pytest.mark.parametrize("bits", [1, 2, 4])
@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_narrow_samples_keep_their_depth(tmp_path, bits, suffix):
    grey = noise(bits=bits)
    path = write(tmp_path / f"a{suffix}", Page(grey, bits=bits))
    with Image.open(path) as image:
        assert_array_equal(image.convert("L"), grey * (255 // (2**bits - 1)))
    (page,) = read(path)
    assert page.depth == bits
    assert_array_equal(page.pixels, grey)


def test_a_transparent_grey_level_is_missing(tmp_path):
    (tmp_path / "a.png").write_bytes(png_bytes(2, 1, 4, 0, b"\0\x3f", tRNS=b"\0\x0f"))
    (page,) = read(tmp_path / "a.png")
    assert page.mask.tolist() == [[True, False]]
    with Image.open(write(tmp_path / "b.png", page)) as image:
        assert np.asarray(image).tolist() == [[[51, 255], [255, 0]]]


@pytest.mark.parametrize(("name", "options"), [("a.png", {"transparency": 2}), ("a.tif", {})])
@pytest.mark.parametrize("grey", [False, True])
def test_palettes(tmp_path, name, options, grey):
    image = Image.fromarray(noise(bits=3))
    image.putpalette((noise((8, 1)).repeat(3) if grey else noise((8, 3))).tobytes())
    image.save(tmp_path / name, **options)
    (page,) = read(tmp_path / name)
    assert_array_equal(page.pixels, np.asarray(image.convert("L" if grey else "RGB")), strict=True)
    assert_array_equal(page.mask, np.asarray(image) != 2 if options else None)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif"])
def test_orientation(tmp_path, orientation, suffix):
    image = Image.fromarray(noise())
    image.save(tmp_path / f"plain{suffix}")
    exif = image.getexif()
    exif[274] = orientation
    image.save(tmp_path / f"turned{suffix}", exif=exif)
    with Image.open(tmp_path / f"plain{suffix}") as plain:
        expected = Image.fromarray(np.asarray(plain))
    expected.getexif()[274] = orientation
    (page,) = read(tmp_path / f"turned{suffix}")
    assert_array_equal(page.pixels, ImageOps.exif_transpose(expected))


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif"])
def test_the_colour_profile_is_kept(tmp_path, suffix):
    Image.fromarray(noise((8, 8, 3))).save(tmp_path / f"a{suffix}", icc_profile=b"a profile")
    with Image.open(write(tmp_path / f"b{suffix}", *read(tmp_path / f"a{suffix}"))) as image:
        assert image.info["icc_profile"] == b"a profile"


def test_cmyk(tmp_path):
    Image.new("CMYK", (8, 8), (200, 30, 0, 60)).save(tmp_path / "a.jpg", quality=100)
    (page,) = read(tmp_path / "a.jpg")
    assert page.alpha is None
    for name in ("b.tif", "b.jpg"):
        with Image.open(write(tmp_path / name, page)) as image:
            assert image.mode == "CMYK"
            assert image.getpixel((0, 0)) == pytest.approx((200, 30, 0, 60), abs=1)
    with pytest.warns(UserWarning, match="CMYK is written as RGB"):
        write(tmp_path / "b.png", page)
    with Image.open(tmp_path / "b.png") as image:
        assert image.getpixel((0, 0)) == pytest.approx((42, 172, 195), abs=1)


@pytest.mark.parametrize("dtype", [bool, "u1", "<u2", ">u2", "i2"])
def test_min_is_white(tmp_path, dtype):
    stored = noise(dtype=dtype, bits=1 if dtype is bool else None)
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="miniswhite")
    assert_array_equal(read(tmp_path / "a.tif")[0].pixels, ~stored)


def test_tiff_alpha_is_told_from_a_channel(tmp_path):
    samples = np.uint8([[[10, 20, 30, 51], [0, 0, 0, 0]]])
    for meaning, first in [
        ("assocalpha", [50, 100, 150]),
        ("unassalpha", [10, 20, 30]),
        ("unspecified", [10, 20, 30, 51]),
    ]:
        tifffile.imwrite(tmp_path / "a.tif", samples, photometric="rgb", extrasamples=[meaning])
        for path in (tmp_path / "a.tif", write(tmp_path / "b.tif", *read(tmp_path / "a.tif"))):
            (page,) = read(path)
            assert page.pixels[0, 0].tolist() == first
            assert_array_equal(page.mask, None if len(first) == 4 else [[True, False]])


@pytest.mark.parametrize("options", [{}, {"imagej": True}, {"imagej": True, "truncate": True}])
def test_every_page_of_a_stack_is_read_and_written(tmp_path, options):
    stack = noise((5, 6, 7), ">u2")
    tifffile.imwrite(tmp_path / "a.tif", stack, **options)
    pages = read(tmp_path / "a.tif")
    assert_array_equal(tifffile.imread(write(tmp_path / "b.tif", *pages)), stack)
    assert_array_equal(np.load(write(tmp_path / "b.npy", *pages)), stack)


def test_pages_of_unequal_size(tmp_path):
    pages = [Page(noise((4, 5))), Page(noise((6, 3, 3)), "rgb")]
    found = read(write(tmp_path / "a.tif", *pages))
    assert [page.pixels.shape for page in found] == [(4, 5), (6, 3, 3)]
    with pytest.raises(ValueError, match="differ in shape"):
        write(tmp_path / "a.npy", *pages)


READ_WITHOUT_IMAGECODECS = """
import pathlib, pickle, sys
sys.modules["imagecodecs"] = None
from skpolyedge._command.files import open_stack, write_stack
found = {}
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    copy = path.with_stem("copy")
    try:
        with open_stack(path) as stack:
            write_stack(copy, stack)
        with open_stack(copy) as stack:
            found[path.name] = next(stack.pages).pixels
    except ValueError as error:
        found[path.name] = str(error)
sys.stdout.buffer.write(pickle.dumps(found))
"""


def test_without_imagecodecs(tmp_path, imagecodecs):
    expected = {}

    def add(name, pixels, **options):
        planar = options.get("planarconfig") == "separate"
        tifffile.imwrite(
            tmp_path / name,
            np.moveaxis(pixels, -1, 0) if planar else pixels,
            photometric="rgb" if pixels.ndim == 3 else "minisblack",
            **options,
        )
        expected[name] = pixels

    layouts = [{"rowsperstrip": 8}, {"tile": (16, 16)}, {"planarconfig": "separate"}]
    for dtype in ("u1", "u2", "i2", "f4", "f8"):
        for index, layout in enumerate(layouts):
            for predictor in (False, True):
                order = "<>"[index == 1]
                options = {"compression": "lzw", "predictor": predictor, "byteorder": order}
                add(
                    f"{dtype}{index}{predictor}.tif", noise((21, 37, 3), dtype), **options, **layout
                )
    add("deflate.tif", noise(dtype="f4"), compression="zlib", predictor=True)
    for codec in ("tiff_lzw", "group3", "group4", "tiff_ccitt"):
        expected[f"{codec}.tif"] = noise(dtype=bool, bits=1)
        Image.fromarray(expected[f"{codec}.tif"]).save(tmp_path / f"{codec}.tif", compression=codec)
    expected["12.tif"] = noise(dtype="u2", bits=12)
    write(tmp_path / "12.tif", Page(expected["12.tif"], bits=12))
    assert_array_equal(tifffile.imread(tmp_path / "12.tif"), expected["12.tif"])
    expected["16.png"] = noise((21, 37, 3), "u2")
    (tmp_path / "16.png").write_bytes(imagecodecs.png_encode(expected["16.png"]))
    flat = np.full((21, 37, 3), (200, 90, 30), np.uint8)
    tifffile.imwrite(tmp_path / "ycbcr.tif", flat, compression="jpeg", tile=(16, 16))
    Image.fromarray(flat).save(tmp_path / "rgb.tif", compression="jpeg")
    tifffile.imwrite(tmp_path / "rare.tif", flat, compression="png")

    script = [READ_WITHOUT_IMAGECODECS, tmp_path]
    output = subprocess.check_output([sys.executable, "-W", "error", "-c", *script])
    found = pickle.loads(output)
    for name, pixels in expected.items():
        assert_array_equal(found[name], pixels, err_msg=name)
    for name in ("ycbcr.tif", "rgb.tif"):
        decoded = tifffile.imread(tmp_path / name)
        np.testing.assert_allclose(found[name].astype(int), decoded, atol=2, err_msg=name)
    assert "skpolyedge[codecs]" in found["rare.tif"]


@pytest.mark.parametrize(
    ("shape", "channel_axis", "page_shape"),
    [
        ((9,), None, (9,)),
        ((1, 6, 7), None, (6, 7)),
        ((3, 6, 7), 0, (6, 7, 3)),
        ((5, 2, 6, 7), 1, (6, 7, 2)),
    ],
)
def test_npy_keeps_its_axes(tmp_path, shape, channel_axis, page_shape):
    array = np.asfortranarray(noise(shape, ">f4"))
    np.save(tmp_path / "a.npy", array)
    assert read(tmp_path / "a.npy", channel_axis)[0].pixels.shape == page_shape
    with open_stack(tmp_path / "a.npy", channel_axis) as stack:
        write_stack(tmp_path / "b.npy", stack)
    assert_array_equal(np.load(tmp_path / "b.npy"), array)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.zeros((6, 7, 3)), "--channel-axis -1"),
        (np.zeros((2, 2, 6, 7)), "is not a signal"),
        (np.zeros((0, 7)), "is not a signal"),
        (np.zeros(4, complex), "real numbers"),
        (np.array([None]), "not an array of numbers"),
    ],
)
def test_bad_arrays(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "a.npy")


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif", ".npy"])
@pytest.mark.parametrize("fraction", [0, 0.02, 0.4, 0.7, 0.9])
def test_a_cut_file_is_an_error(tmp_path, suffix, fraction):
    path = write(tmp_path / f"a{suffix}", *[Page(noise())] * (3 if suffix == ".tif" else 1))
    path.write_bytes(path.read_bytes()[: int(fraction * path.stat().st_size)])
    with pytest.raises(ValueError, match=r"cut short|empty"):
        read(path)


def test_a_stack_cut_between_pages_is_an_error(tmp_path):
    path = write(tmp_path / "a.tif", *[Page(noise())] * 3)
    with tifffile.TiffFile(path) as tiff:
        end = tiff.pages[2].offset
    path.write_bytes(path.read_bytes()[:end])
    with pytest.raises(ValueError, match="cut short"):
        read(path)


def test_an_impossible_size_is_refused_from_the_header(tmp_path):
    (tmp_path / "a.png").write_bytes(png_bytes(10**7, 10**7, 8, 0, b""))
    tifffile.imwrite(tmp_path / "a.tif", noise())
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+b") as tiff:
        for name in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            tiff.pages[0].tags[name].overwrite(10**7)
    for name in ("a.png", "a.tif"):
        with pytest.raises(ValueError, match="GiB of memory"):
            read(tmp_path / name)


def test_content_decides_the_format_and_animation_is_refused(tmp_path):
    frames = [Image.fromarray(noise()), Image.fromarray(~noise())]
    frames[0].save(tmp_path / "a.jpg", "PNG")
    assert_array_equal(read(tmp_path / "a.jpg")[0].pixels, noise())
    animation = io.BytesIO()
    frames[0].save(animation, "PNG", save_all=True, append_images=frames[1:])
    (tmp_path / "a.png").write_bytes(animation.getvalue())
    with pytest.raises(ValueError, match="animated"):
        read(tmp_path / "a.png")


@pytest.mark.parametrize(
    ("name", "pages", "lost"),
    [
        ("a.png", [Page(noise())] * 2, "2 pages"),
        ("a.png", [Page(noise(dtype="f4"))], "float32"),
        ("a.png", [Page(noise(dtype="u4"))], "uint32"),
        ("a.png", [Page(noise((5, 5, 4)), "channels")], "4 channels"),
        ("a.jpg", [Page(noise(dtype="u2"))], "16-bit"),
        ("a.jpg", [Page(noise(), alpha=noise())], "transparency"),
        ("a.tif", [Page(noise((9,)))], "a 1-D signal"),
    ],
)
def test_a_format_that_would_lose_data_leaves_the_old_file(tmp_path, name, pages, lost):
    (tmp_path / name).write_text("old")
    with pytest.raises(ValueError, match=f"cannot hold {lost}"):
        write(tmp_path / name, *pages)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("dtype", "bits", "expected"),
    [
        (bool, None, [0, 1, 1]),
        ("u1", None, [0, 2, 255]),
        ("u2", 12, [0, 2, 4095]),
        ("i2", None, [-32768, 2, 32767]),
        ("i8", None, [-(2**63), 2, 2**63 - 1024]),
    ],
)
def test_values_are_rounded_and_never_wrap(dtype, bits, expected):
    page = Page(np.zeros(3, dtype), bits=bits).with_values(np.array([-1e30, 1.6, 1e30]))
    assert_array_equal(page.pixels, np.array(expected, dtype), strict=True)


@pytest.mark.parametrize("interlaced", [0, 1])
@pytest.mark.parametrize(("depth", "kind"), [(1, 0), (8, 0), (8, 2), (16, 0)])
def test_a_png_with_too_few_rows_is_an_error(tmp_path, depth, kind, interlaced):
    line = bytes(1 + 8 * depth // 8 * (kind + 1))
    (tmp_path / "a.png").write_bytes(png_bytes(8, 8, depth, kind, line * 7, interlaced))
    with pytest.raises(ValueError, match="fewer pixels"):
        read(tmp_path / "a.png")


@pytest.mark.parametrize(
    "chunk",
    [
        {"eXIf": b"not an EXIF block"},
        {"iCCP": b"name\0\0not compressed"},
        {"iCCP": b"name\0\0" + zlib.compress(bytes(10**7))},
        {"pHYs": b"short"},
        {"tEXt": b"to be spoilt"},
    ],
    ids=lambda chunk: next(iter(chunk)),
)
def test_damaged_png_metadata_is_dropped(tmp_path, chunk):
    data = png_bytes(2, 1, 8, 0, b"\0\1\2", **chunk).replace(b"spoilt", b"spoils")
    (tmp_path / "a.png").write_bytes(data)
    with pytest.warns(UserWarning, match="dropped"):
        (page,) = read(tmp_path / "a.png")
    assert (page.pixels.tolist(), page.profile) == ([[1, 2]], None)


def test_damaged_jpeg_metadata_is_dropped(tmp_path):
    Image.fromarray(noise()).save(tmp_path / "a.jpg", exif=b"Exif\0\0not an EXIF block")
    with pytest.warns(UserWarning, match="EXIF"):
        assert read(tmp_path / "a.jpg")[0].shape == noise().shape


@pytest.mark.parametrize("source", [".png", ".jpg", ".tif", ".bmp"])
@pytest.mark.parametrize("target", [".png", ".jpg", ".tif"])
def test_resolution_is_kept(tmp_path, source, target):
    Image.fromarray(noise()).save(tmp_path / f"a{source}", dpi=(300, 150))
    with Image.open(write(tmp_path / f"b{target}", *read(tmp_path / f"a{source}"))) as image:
        assert tuple(map(float, image.info["dpi"])) == pytest.approx((300, 150), abs=0.02)


def test_resolution_turns_with_the_image_and_is_not_made_up(tmp_path):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(noise()).save(tmp_path / "a.jpg", dpi=(300, 150), exif=exif)
    assert read(tmp_path / "a.jpg")[0].geometry.resolution("inch") == pytest.approx((150, 300))
    Image.fromarray(noise()).save(tmp_path / "a.jpg", exif=exif)
    assert read(tmp_path / "a.jpg")[0].geometry.pixel_size is None


@pytest.mark.parametrize("suffix", [".BMP", ".Pgm", ".webp", ".GIF"])
@pytest.mark.parametrize("shape", [(9, 8), (9, 8, 3)])
def test_pillows_formats(tmp_path, suffix, shape):
    pixels = noise(shape, bits=2) * 80
    Image.fromarray(pixels).save(tmp_path / f"a{suffix}", lossless=True)
    assert_array_equal(read(tmp_path / f"a{suffix}")[0].pixels, pixels, strict=True)


@pytest.mark.parametrize("suffix", [".webp", ".gif"])
def test_frames_are_pages_and_transparency_is_missing(tmp_path, suffix):
    frames = np.stack([noise((9, 8, 4), bits=1), 1 - noise((9, 8, 4), bits=1)]) * 255
    frames[1, ..., 3] = 255
    first, second = map(Image.fromarray, frames)
    first.save(tmp_path / f"a{suffix}", save_all=True, append_images=[second], lossless=True)
    pages = read(tmp_path / f"a{suffix}")
    assert_array_equal(pages[0].mask, frames[0, ..., 3] > 0)
    assert_array_equal(pages[1].samples(), frames[1])


@pytest.mark.parametrize("largest", [100, 255, 4095, 65535])
@pytest.mark.parametrize("kind", [2, 3, 5, 6])
def test_netpbm_keeps_its_values(tmp_path, kind, largest):
    shape = (3, 5, 3) if kind % 3 == 0 else (3, 5)
    pixels = (noise(shape, "u4") % (largest + 1)).astype(">u2" if largest > 255 else "u1")
    data = pixels.tobytes() if kind > 3 else " ".join(map(str, pixels.ravel())).encode()
    (tmp_path / "a.pnm").write_bytes(f"P{kind}\n# note\n5 3\n{largest}\n".encode() + data)
    (page,) = read(tmp_path / "a.pnm")
    assert_array_equal(page.pixels, pixels)
    assert page.depth == {100: 8, 255: 8, 4095: 12, 65535: 16}[largest]
    (tmp_path / "a.pnm").write_bytes((tmp_path / "a.pnm").read_bytes()[:-9])
    with pytest.raises(ValueError, match=r"cut short|not enough"):
        read(tmp_path / "a.pnm")


@pytest.mark.parametrize("suffix", [".npy", ".tif", ".nii.gz", ".fits"])
def test_a_stack_is_written_page_by_page(tmp_path, suffix):
    pytest.importorskip({".nii.gz": "nibabel", ".fits": "astropy.io.fits"}.get(suffix, "numpy"))
    write(tmp_path / f"a{suffix}", Page(noise()))
    tracemalloc.start()
    try:
        write_stack(
            tmp_path / f"a{suffix}", Stack((Page(np.ones((128, 128))) for _ in range(60)), 60)
        )
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20 * 128 * 128 * 8


@pytest.mark.parametrize("channel_axis", [0, 1, 2, -1])
def test_an_array_in_c_order_keeps_its_axes(tmp_path, channel_axis):
    array = noise((5, 2, 6, 7))
    np.save(tmp_path / "a.npy", array)
    pages = [page.pixels for page in read(tmp_path / "a.npy", channel_axis)]
    assert_array_equal(pages, np.moveaxis(array, channel_axis, -1))
    with open_stack(tmp_path / "a.npy", channel_axis) as stack:
        write_stack(tmp_path / "b.npy", stack)
    assert_array_equal(np.load(tmp_path / "b.npy"), array)


@pytest.mark.parametrize(
    ("dtype", "nodata", "values", "expected"),
    [
        ("u1", 0, [9, -0.3, 7], [0, 1, 7]),
        ("i2", 5, [9, 5.2, 4.9], [5, 4, 6]),
        ("f4", np.nan, [9, 1, 2], [np.nan, 1, 2]),
    ],
)
def test_no_data_neither_appears_nor_vanishes(dtype, nodata, values, expected):
    page = Page(np.array([nodata, 2, 8], dtype), nodata=(nodata,))
    assert_array_equal(page.with_measurements(np.array(values)).pixels, expected)
