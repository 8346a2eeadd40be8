"""Inputs are compared by where they lie, and what a result cannot keep is named."""

from itertools import permutations, product
from pathlib import Path

import numpy as np
import pytest
import tifffile
from image_files import copy, noise, run, save_dicom
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

USED = noise((3, 5, 6), bits=2).clip(0, 1)


def on_a_map(x=5e5, y=4e6, height=10, code=32633):
    matrix = (10, 0, 0, x, 0, -height, 0, y, *[0] * 7, 1)
    return [(34264, "d", 16, matrix), (34735, "H", 8, (1, 1, 0, 1, 3072, 0, 1, code))]


def test_a_mask_is_turned_from_any_order_of_voxels(nibabel, calls, capsys):
    Path("scan").mkdir()
    for z in range(3):
        place = {
            "ImagePositionPatient": [4, 5, 2 * z],
            "ImageOrientationPatient": [1, 0, 0, 0, 1, 0],
        }
        save_dicom(f"scan/{z}", noise((5, 6), "u2"), PixelSpacing=[0.5, 0.25], **place)
    affine = np.array([[-0.25, 0, 0, -4], [0, -0.5, 0, -5], [0, 0, 2, 0], [0, 0, 0, 1]])
    mask = nibabel.Nifti1Image(USED.T, affine)
    for order, signs in product(permutations(range(3)), product((1, -1), repeat=3)):
        mask.as_reoriented(np.transpose([order, signs])).to_filename("mask.nii")
        assert run("denoise scan -o b.nii --volume --mask mask.nii") == 0
        assert_array_equal(calls[-1]["mask"], USED)
    assert capsys.readouterr().err == ""
    affine[0, 3] += 0.125
    nibabel.Nifti1Image(USED.T, affine).to_filename("mask.nii")
    assert run("denoise scan -o b.nii --mask mask.nii") == 0
    assert "--mask mask.nii lies elsewhere" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("place", "step", "is_elsewhere"),
    [
        ({}, 1, False),
        ({"y": 4e6 - 50, "height": -10}, -1, False),
        ({"x": 5e5 + 10}, 1, True),
        ({"height": 11}, 1, True),
        ({"code": 32634}, 1, True),
    ],
)
def test_maps_are_compared(calls, capsys, place, step, is_elsewhere):
    tifffile.imwrite("a.tif", noise((5, 6)), extratags=on_a_map())
    tifffile.imwrite("mask.tif", USED[0, ::step], extratags=on_a_map(**place))
    assert run("denoise a.tif -o b.tif --mask mask.tif") == 0
    assert_array_equal(calls[0]["mask"], USED[0])
    assert ("lies elsewhere" in capsys.readouterr().err) == is_elsewhere


@pytest.mark.parametrize("shift", [0, 1])
def test_skies_and_specimens_are_compared(fits, mrcfile, calls, capsys, shift):
    cards = {"CTYPE1": "RA---TAN", "CRVAL1": 80, "CRPIX1": 2}
    fits.writeto("a.fits", noise((5, 6)), fits.Header(cards | {"CDELT1": -1e-4, "CDELT2": 1e-4}))
    cards |= {"CD1_1": 1e-4, "CD2_2": 1e-4, "CRPIX1": 5 + shift}
    fits.writeto("mask.fits", USED[0, :, ::-1], fits.Header(cards))
    mrcfile.write("a.mrc", noise((3, 5, 6)), voxel_size=2)
    with mrcfile.new("mask.mrc", USED) as mrc:
        mrc.voxel_size, mrc.header.origin.x, mrc.header.nxstart = 2, 0, shift
    for suffix in ("mrc", "fits"):
        assert run(f"denoise a.{suffix} -o b.{suffix} --mask mask.{suffix}") == 0
        assert ("lies elsewhere" in capsys.readouterr().err) == shift
    assert_array_equal(calls[-1]["mask"], USED[0, :, :: -1 if shift else 1])


@pytest.mark.parametrize(
    ("name", "world"),
    [
        ("a.tif", "a.tfw"),
        ("a.png", "a.pgw"),
        ("a.jpeg", "a.JGW"),
        ("a.png", "a.pngw"),
        ("a.bmp", "a.wld"),
    ],
)
def test_a_world_file_places_its_image(calls, capsys, name, world):
    Image.fromarray(noise((5, 6))).save(name)
    Path(world).write_text("10\n0\n0\n-10\n500005\n3999995\n")
    tifffile.imwrite("mask.tif", USED[0], extratags=on_a_map())
    assert run(f"denoise {name} -o b.tif --mask mask.tif") == 0
    with tifffile.TiffFile("b.tif") as tiff:
        assert_allclose(tiff.pages[0].tags[34264].value, on_a_map()[0][3])
    assert capsys.readouterr().err == ""
    assert run(f"denoise {name} -o b.png") == 0
    assert f"lacks its coordinates, from {world.lower()}" in capsys.readouterr().err.lower()


@pytest.mark.parametrize(
    ("name", "sidecar"),
    [("a.tif", "a.prj"), ("a.png", "a.png.aux.xml"), ("a.tif", "a.tfw"), ("a.nii.gz", "a.bvec")],
)
def test_a_sidecar_that_is_not_read_is_named(nibabel, calls, capsys, name, sidecar):
    np.save("a.npy", noise())
    copy(Path("a.npy"), Path(name))
    Path(sidecar).write_text("more")
    assert run(f"denoise {name} -o out/") == 0
    assert f"lacks what is in {sidecar}" in capsys.readouterr().err


def test_a_frame_interval_is_kept_or_named(nibabel, fits, calls, capsys):
    metadata = {"axes": "TZYX", "finterval": 250, "tunit": "ms", "unit": "um", "spacing": 2}
    tifffile.imwrite("a.tif", noise((2, 3, 5, 6)), imagej=True, metadata=metadata)
    assert run("denoise a.tif -o b.ome.tif") == run("denoise b.ome.tif -o c.nii") == 0
    assert capsys.readouterr().err == ""
    assert nibabel.load("c.nii").header.get_zooms()[3] == 0.25
    assert run("denoise c.nii -o d.tif") == 0
    with tifffile.TiffFile("d.tif") as tiff:
        assert tiff.imagej_metadata["finterval"] == 0.25
    assert run("denoise a.tif -o e.fits") == 0
    said = capsys.readouterr().err
    for lost in ("frame interval", "T axis", "Z axis", "pixel size", "between its slices"):
        assert lost in said
