import gzip
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from image_files import copy, disc, noise, read, run, save_dicom
from numpy.testing import assert_allclose, assert_array_equal

from skpolyedge import denoise_polysparse

AFFINE = np.array([[0, -0.5, 0, 9], [0.8, 0, 0, -4], [0, 0, 2.5, 30], [0, 0, 0, 1]])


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


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz", "a.fits", "a.dcm", "a.mrc"])
def test_a_cut_file_fails_before_any_work(nibabel, fits, mrcfile, calls, name):
    np.save("a.npy", noise((5, 40, 40), "u2"))
    if name == "a.dcm":
        save_dicom(name, np.load("a.npy"))
    else:
        copy(Path("a.npy"), Path(name))
    Path(name).write_bytes(Path(name).read_bytes()[:-4000])
    assert run(f"denoise {name} -o b.npy") == 1
    assert not Path("b.npy").exists()
    assert not calls


@pytest.mark.parametrize(
    ("module", "extra", "start"),
    [
        ("nibabel", "nifti", bytes(344) + b"n+1\0"),
        ("astropy.io.fits", "fits", b"SIMPLE  ="),
        ("pydicom", "dicom", bytes(128) + b"DICM"),
        ("mrcfile", "mrc", bytes(208) + b"MAP DD"),
    ],
    ids=["nifti", "fits", "dicom", "mrc"],
)
def test_the_error_names_the_extra(monkeypatch, capsys, module, extra, start):
    monkeypatch.setitem(sys.modules, module, None)
    Path("a").write_bytes(start)
    assert run("denoise a -o b.npy") == 1
    assert f"skpolyedge[{extra}]" in capsys.readouterr().err


@pytest.mark.parametrize("version", ["Nifti1Pair", "Nifti2Pair"])
@pytest.mark.parametrize("name", ["a.hdr", "a.img", "a.img.gz"])
def test_a_nifti_pair_is_read_by_either_name(nibabel, calls, capsys, version, name):
    stored = noise((5, 6, 3), "i2", bits=9)
    image = getattr(nibabel, version)(stored, AFFINE)
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"more"))
    nibabel.save(image, name)
    assert run(f"denoise {name} -o out/") == 0
    result = nibabel.load("out/a.nii.gz")
    assert_array_equal(result.get_fdata(), stored + 1)
    assert_allclose(result.affine, AFFINE)
    assert len(result.header.extensions) == 1
    next(Path().glob("a.img*")).unlink()
    assert run(f"denoise {name.replace('img', 'hdr')} -o out/") == 1
    assert "a.img is not beside it" in capsys.readouterr().err


def test_analyze_is_named(nibabel, capsys):
    nibabel.save(nibabel.AnalyzeImage(noise((5, 6, 3)), AFFINE), "a.img")
    assert run("denoise a.img -o out/") == 1
    assert "Analyze 7.5" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("axes", "shape"),
    [
        ("C", (1, 1, 2)),
        ("T", (1, 2)),
        ("CZ", (3, 1, 2)),
        ("CT", (1, 3, 2)),
        ("TC", None),
        ("ZC", None),
    ],
)
def test_each_axis_has_its_own_place_in_nifti(nibabel, calls, capsys, axes, shape):
    stack = noise((*(2, 3)[: len(axes)], 5, 6), bits=7)
    tifffile.imwrite("a.ome.tif", stack, metadata={"axes": axes + "YX"}, photometric="minisblack")
    assert run("denoise a.ome.tif -o b.nii") == (shape is None)
    if shape is None:
        assert f"cannot hold pages in the order {axes}" in capsys.readouterr().err
    else:
        assert_array_equal(nibabel.load("b.nii").get_fdata(), stack.T.reshape(6, 5, *shape) + 1)


@pytest.mark.parametrize("kind", ["ImageHDU", "CompImageHDU"])
@pytest.mark.parametrize(
    ("dtype", "slope", "zero"), [("i2", 1, 0), ("u1", 1, -128), ("i2", 1, 32768), ("i4", 0.5, 7)]
)
def test_blank_is_a_stored_value(fits, kind, dtype, slope, zero):
    stored = noise(dtype=dtype, bits=3)
    image = getattr(fits, kind)(stored)
    image.header.update(BLANK=0, BSCALE=slope, BZERO=zero)
    fits.HDUList([fits.PrimaryHDU(), image]).writeto("a.fits")
    expected = np.where(stored == 0, np.nan, stored.astype(float) * slope + zero)
    assert_array_equal(read(Path("a.fits"))[0].pixels, expected)


@pytest.mark.parametrize("name", ["a.fits", "a.fits.gz"])
@pytest.mark.parametrize("table", ["cpdis", "det2im"])
def test_the_tables_of_world_coordinates_are_kept(fits, calls, capsys, name, table):
    from astropy.wcs import WCS, DistortionLookupTable

    wcs = WCS(naxis=2)
    wcs.wcs.ctype, wcs.wcs.cdelt = ["RA---TAN", "DEC--TAN"], [-1e-4, 1e-4]
    for axis in (1, 2):
        shifts = DistortionLookupTable(axis * noise((4, 4), "f4"), (1, 1), (1, 1), (8, 8))
        setattr(wcs, f"{table}{axis}", shifts)
    units = wcs.to_fits()
    units[0].data = noise(dtype="f4")
    units.append(fits.ImageHDU(noise(), name="ERR"))
    units.writeto(name)
    assert run(f"denoise {name} -o b.fits") == 0
    assert capsys.readouterr().err.endswith("the result lacks ERR\n")
    with fits.open("b.fits", memmap=False) as units:
        units.verify("exception")
        found = WCS(units[0].header, units, fix=False).all_pix2world([[5, 9]], 0)
    assert_allclose(found, wcs.all_pix2world([[5, 9]], 0), atol=1e-9, rtol=0)


def test_infinity_names_a_flag_that_works(fits, capsys):
    image = disc()
    image[3, 4], image[9, 9] = np.inf, -np.inf
    fits.writeto("a.fits", image)
    assert run("denoise a.fits -o b.fits") == 1
    assert "Add --missing=inf,-inf " in capsys.readouterr().err
    assert run("denoise a.fits -o b.fits --missing=inf,-inf") == 0
    assert_array_equal(np.isfinite(fits.getdata("b.fits", memmap=False)), np.isfinite(image))


def test_a_gzipped_cube_is_not_unpacked_again_for_each_page(fits, monkeypatch):
    fits.writeto("a.fits.gz", noise((60, 64, 64), "i2"))
    rewinds, rewind = [], gzip._GzipReader._rewind
    monkeypatch.setattr(gzip._GzipReader, "_rewind", lambda self: rewinds.append(rewind(self)))
    assert len(read(Path("a.fits.gz"))) == 60
    assert len(rewinds) < 20


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz", "a.fits", "a.fits.gz", "a.mrc", "a.dcm"])
@pytest.mark.filterwarnings("ignore:File may have been truncated")
def test_a_false_page_count_is_refused_at_once(nibabel, fits, mrcfile, name):
    count, path = 2 * 10**9, Path(name)
    if ".nii" in name:
        header = nibabel.Nifti2Header()
        header.set_data_shape((6, 5, count))
        data = header.binaryblock + bytes(999)
    elif ".fits" in name:
        cards = {"SIMPLE": True, "BITPIX": 8, "NAXIS": 3, "NAXIS1": 6, "NAXIS2": 5, "NAXIS3": count}
        data = fits.Header(cards).tostring().encode() + bytes(2880)
    elif ".mrc" in name:
        with mrcfile.new(name, noise((2, 5, 6), "i2")) as mrc:
            mrc.header.nz = count
        data = path.read_bytes()
    else:
        save_dicom(name, noise((2, 5, 6), "u2"), NumberOfFrames=count)
        data = path.read_bytes()
    path.write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    with pytest.raises(ValueError, match="its stated size needs"):
        read(path)


@pytest.mark.parametrize("key", ["CRPIX1", "CDELT2", "CROTA2", "PC1_2", "CD1_1"])
@pytest.mark.parametrize("value", ["1.5", "unknown"])
def test_fits_coordinates_in_text_cost_no_pixels(fits, calls, capsys, key, value):
    fits.writeto("a.fits", noise(dtype="f4"), fits.Header({"CTYPE1": "RA---TAN", key: value}))
    assert run("denoise a.fits -o b.fits") == 0
    assert_array_equal(fits.getdata("b.fits", memmap=False), noise(dtype="f4") + 1)
    assert (key in capsys.readouterr().err) == (value == "unknown")
