import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from image_files import copy, disc, noise, read, run
from numpy.testing import assert_allclose, assert_array_equal

from skpolyedge import denoise_polysparse
from skpolyedge._command import tasks

AFFINE = np.array([[0, -0.5, 0, 9], [0.8, 0, 0, -4], [0, 0, 2.5, 30], [0, 0, 0, 1]])


@pytest.fixture
def nibabel():
    return pytest.importorskip("nibabel")


@pytest.fixture
def fits():
    return pytest.importorskip("astropy.io.fits")


@pytest.fixture
def calls(monkeypatch):
    """Stand in for the solver with one that adds 1, and record what it is given."""
    given = []

    def add_one(image, **options):
        given.append(options | {"image": image})
        return image + 1.0

    monkeypatch.setattr(tasks, "denoise_polysparse", add_one)
    return given


@pytest.mark.parametrize("axes", ["TZCYX", "CZTYX", "ZTCYX"])
def test_each_channel_and_time_is_a_volume_with_the_files_voxel(calls, axes):
    stack = noise((2, 3, 4, 5, 6), bits=7)
    sizes = {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 2}
    tifffile.imwrite("a.ome.tif", stack, metadata={"axes": axes, **sizes})
    assert run("denoise a.ome.tif -o b.tif --volume") == 0
    assert_array_equal(tifffile.imread("b.tif"), stack + 1)
    volumes = np.moveaxis(stack, axes.index("Z"), 2)
    assert_array_equal([call["image"] for call in calls], volumes.reshape(-1, *volumes.shape[2:]))
    assert {call["spacing"] for call in calls} == {(2, 0.5, 0.25)}


def test_spacing_overrides_imagejs_voxel(calls):
    metadata = {"axes": "ZYX", "unit": "um", "spacing": 3}
    tifffile.imwrite("a.tif", noise((2, 5, 6)), imagej=True, resolution=(4, 2), metadata=metadata)
    assert run("denoise a.tif -o b.tif --volume") == 0
    assert run("denoise a.tif -o b.tif --volume --spacing 5,1,1") == 0
    assert [call["spacing"] for call in calls] == [(3, 0.5, 0.25), (5, 1, 1)]


def test_a_volume_needs_to_know_its_depth_axis(capsys):
    tifffile.imwrite("a.tif", noise((2, 2, 5, 6)), imagej=True, metadata={"axes": "TCYX"})
    assert run("denoise a.tif -o b.tif --volume") == 1
    assert "none of these is Z" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["a.nii", "a.NII.GZ"])
@pytest.mark.parametrize("version", ["Nifti1Image", "Nifti2Image"])
def test_nifti_is_a_volume_and_keeps_its_header(nibabel, calls, name, version):
    stored = noise((5, 6, 3, 2), "i2", bits=9)
    image = getattr(nibabel, version)(stored, AFFINE)
    image.header.set_slope_inter(0.5, -10)
    image.header["descrip"] = "a note"
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"more"))
    nibabel.save(image, name.lower())
    Path(name.lower()).rename(name)
    values = stored * 0.5 - 10
    assert run(f"denoise {name} -o out/") == 0
    Path("out", name).rename(f"b{name.lower()}")
    result = nibabel.load(f"b{name.lower()}", mmap=False)
    assert_array_equal(result.get_fdata(), values + 1)
    assert_allclose(result.affine, AFFINE)
    assert (result.header["descrip"], len(result.header.extensions)) == (b"a note", 1)
    assert_array_equal(calls[1]["image"], values[..., 1])
    assert calls[1]["spacing"] == pytest.approx((0.8, 0.5, 2.5))
    assert run(f"denoise {name} -o b.npy --no-volume") == 0
    assert calls[-1]["image"].ndim == 2
    assert_array_equal(np.load("b.npy"), values + 1)


def test_an_array_has_nibabels_indices(nibabel, calls):
    cube, mask = noise((5, 5, 5), bits=7), noise((5, 5, 5), bits=2) > 0
    np.save("a.npy", cube)
    np.save("mask.npy", mask)
    assert run("denoise a.npy -o b.nii") == 0
    assert_array_equal(nibabel.load("b.nii", mmap=False).get_fdata(), cube + 1)
    assert run("denoise b.nii -o c.nii --mask mask.npy") == 0
    assert_array_equal(calls[-1]["mask"], mask)


def test_each_task_solves_a_nifti_volume(nibabel, capsys):
    pytest.importorskip("matplotlib")
    volume = np.float32(
        np.dstack([disc((16, 18), (8, 8), radius) for radius in (0, 0, 4, 5, 4, 0)])
    )
    nibabel.save(nibabel.Nifti1Image(volume, AFFINE), "a.nii")
    for task in ("denoise", "edges", "segment"):
        assert run(f"{task} a.nii -o {task}.nii.gz" + " --figure a.png" * (task == "edges")) == 0
        result = nibabel.load(f"{task}.nii.gz")
        assert_allclose(result.affine, AFFINE)
        assert result.shape == volume.shape
    expected = denoise_polysparse(volume, spacing=(0.8, 0.5, 2.5))
    assert_allclose(nibabel.load("denoise.nii.gz").get_fdata(), expected, atol=0.01)
    assert run("contours a.nii -o b.csv") == 1
    assert "--no-volume" in capsys.readouterr().err


@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "u2", "u4", "f4", "f8"])
@pytest.mark.parametrize("shape", [(9,), (5, 6), (1, 2, 5, 6)])
def test_fits_keeps_its_values_and_cards(fits, dtype, shape):
    header = fits.Header({"CTYPE1": "RA---TAN", "CRVAL1": 83.6, "BUNIT": "Jy"})
    fits.PrimaryHDU(noise(shape, dtype), header).writeto("a.fits", checksum=True)
    with fits.open(copy(Path("a.fits"), Path("b.fits")), checksum=True, memmap=False) as units:
        units.verify("exception")
        assert_array_equal(units[0].data, noise(shape, dtype))
        assert units[0].data.dtype.name == np.dtype(dtype).name
        assert all(units[0].header[key] == value for key, value in header.items())


@pytest.mark.parametrize("kind", ["ImageHDU", "CompImageHDU"])
@pytest.mark.parametrize(("dtype", "blank"), [("i2", -1), ("u2", 0)])
def test_a_fits_extension_with_blank_pixels(fits, kind, dtype, blank):
    pixels = disc().astype(dtype)
    pixels[:, :5] = blank
    image = getattr(fits, kind)(pixels, name="SCI")
    image.header.update(BLANK=blank - 32768 * (dtype == "u2"), CRPIX1=3.5, BUNIT="adu")
    fits.HDUList([fits.PrimaryHDU(header=fits.Header({"OBJECT": "M1"})), image]).writeto("a.fits")
    for task in ("denoise", "edges"):
        assert run(f"{task} a.fits -o {task}.fits") == 0
        assert fits.getval(f"{task}.fits", "OBJECT") == "M1"
        header = fits.getheader(f"{task}.fits", "SCI")
        assert (header["CRPIX1"], "BUNIT" in header) == (3.5, task == "denoise")
    assert_array_equal(read(Path("denoise.fits"))[0].mask, pixels != blank)
    assert not fits.getdata("edges.fits", memmap=False)[:, :10].any()


def test_scaled_fits(fits):
    image = fits.PrimaryHDU(noise(dtype="i2"))
    image.header.update(BSCALE=0.5, BZERO=7)
    image.writeto("a.fits.gz")
    result = copy(Path("a.fits.gz"), Path("b.fits"))
    assert_array_equal(fits.getdata(result, memmap=False), noise(dtype="i2") * 0.5 + 7)


def save_dicom(path, pixels, **attributes):
    pydicom = pytest.importorskip("pydicom")
    data = pydicom.Dataset()
    data.set_pixel_data(pixels, "MONOCHROME1", 16)
    data.SOPClassUID = pydicom.uid.CTImageStorage
    data.update(attributes)
    if "PixelPaddingValue" in attributes:
        data["PixelPaddingValue"].VR = "SS" if attributes["PixelPaddingValue"] < 0 else "US"
    data.save_as(path, enforce_file_format=True)


@pytest.mark.parametrize("padding", [-2000, 63536])
def test_dicom_is_rescaled_and_its_padding_is_missing(calls, padding):
    stored = noise(dtype="i2", bits=10)
    stored[:3] = -2000
    scale = {"RescaleSlope": 2, "RescaleIntercept": -1024, "PixelSpacing": [0.5, 0.25]}
    save_dicom("1.2.3", stored, PixelPaddingValue=padding, **scale)
    assert run("denoise 1.2.3 -o out") == 0
    expected = np.where(stored == -2000, np.nan, 2.0 * stored - 1024 + 1)
    assert_array_equal(tifffile.imread("out/1.2.3.tif"), expected)
    assert_array_equal(calls[0]["mask"], stored != -2000)
    assert read(Path("out/1.2.3.tif"))[0].geometry.resolution("mm") == (4, 2)


def test_dicom_frames_have_their_own_scales():
    pydicom = pytest.importorskip("pydicom")
    groups = [pydicom.Dataset(), pydicom.Dataset()]
    for slope, group in enumerate(groups, 2):
        scale = pydicom.Dataset()
        scale.RescaleSlope, scale.RescaleIntercept = slope, 0
        group.PixelValueTransformationSequence = [scale]
    stored = noise((2, 5, 6), "u2")
    save_dicom("a.dcm", stored, PerFrameFunctionalGroupsSequence=groups)
    assert_array_equal([page.pixels for page in read(Path("a.dcm"))], stored * [[[2]], [[3]]])


def test_a_dicom_folder_is_a_stack_in_the_scanners_order(nibabel, calls, capsys):
    stored = noise((4, 5, 6), "u2", bits=10)
    Path("scan").mkdir()
    for name, index in zip("abcd", (2, 0, 3, 1), strict=True):
        position = {"ImagePositionPatient": [10, 20, 3 * index], "PixelSpacing": [0.5, 0.25]}
        save_dicom(
            f"scan/{name}", stored[index], ImageOrientationPatient=[1, 0, 0, 0, 1, 0], **position
        )
    assert run("denoise scan -o b.nii --volume") == 0
    assert calls[0]["spacing"] == (3, 0.5, 0.25)
    result = nibabel.load("b.nii", mmap=False)
    assert_array_equal(result.get_fdata(), stored.T + 1)
    assert_allclose(result.affine @ [4, 2, 1, 1], [-11, -21, 3, 1])
    Path("scan/d").unlink()
    assert run("denoise scan -o b.nii --volume") == 1
    assert "not evenly spaced" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz", "a.fits", "a.dcm"])
def test_a_cut_file_fails_and_leaves_nothing(nibabel, fits, calls, name):
    np.save("a.npy", noise((5, 40, 40), "u2"))
    if name == "a.dcm":
        save_dicom(name, np.load("a.npy"))
    else:
        copy(Path("a.npy"), Path(name))
    Path(name).write_bytes(Path(name).read_bytes()[:-4000])
    assert run(f"denoise {name} -o b.npy") == 1
    assert not Path("b.npy").exists()


@pytest.mark.parametrize(
    ("module", "extra", "start"),
    [
        ("nibabel", "nifti", bytes(344) + b"n+1\0"),
        ("astropy.io.fits", "fits", b"SIMPLE  ="),
        ("pydicom", "dicom", bytes(128) + b"DICM"),
    ],
    ids=["nifti", "fits", "dicom"],
)
def test_the_error_names_the_extra(monkeypatch, capsys, module, extra, start):
    monkeypatch.setitem(sys.modules, module, None)
    Path("a").write_bytes(start)
    assert run("denoise a -o b.npy") == 1
    assert f"skpolyedge[{extra}]" in capsys.readouterr().err
