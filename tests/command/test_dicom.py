from pathlib import Path

import numpy as np
import pytest
import tifffile
from image_files import noise, read, run, save_dicom
from numpy.testing import assert_allclose, assert_array_equal

pydicom = pytest.importorskip("pydicom")

AXIAL, SAGITTAL, CORONAL = [1, 0, 0, 0, 1, 0], [0, 1, 0, 0, 0, -1], [1, 0, 0, 0, 0, -1]
FILM = noise((2, 3, 5, 6), "u2", bits=10)
SHUFFLED = [(1, 2), (0, 0), (1, 0), (0, 1), (0, 2), (1, 1)][::-1]


def item(**attributes):
    data = pydicom.Dataset()
    data.update(attributes)
    return [data]


def save_enhanced(name, order, content=lambda t: {"TemporalPositionIndex": t + 1}):
    own = [
        item(
            PlanePositionSequence=item(ImagePositionPatient=[-2 * z, -50, 80]),
            FrameContentSequence=item(**content(t)),
        )[0]
        for t, z in order
    ]
    shared = item(
        PixelMeasuresSequence=item(PixelSpacing=[0.5, 0.25]),
        PlaneOrientationSequence=item(ImageOrientationPatient=SAGITTAL),
    )
    pixels = np.stack([FILM[index] for index in order])
    save_dicom(
        name, pixels, SharedFunctionalGroupsSequence=shared, PerFrameFunctionalGroupsSequence=own
    )


def save_series(attributes):
    Path("scan").mkdir()
    for number, (t, z) in enumerate(SHUFFLED):
        place = {"ImagePositionPatient": [0, 0, 2 * z], "ImageOrientationPatient": AXIAL}
        save_dicom(f"scan/{number}", FILM[t, z], InstanceNumber=number, **place | attributes(t, z))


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


@pytest.mark.parametrize("form", ["plain", "compressed", "deflated", "a file for each time"])
def test_enhanced_frames_are_placed_by_what_they_state(nibabel, calls, capsys, form):
    save_enhanced("scan", SHUFFLED)
    data = pydicom.dcmread("scan")
    if form == "compressed":
        data.compress(pydicom.uid.RLELossless)
    elif form == "deflated":
        data.file_meta.TransferSyntaxUID = pydicom.uid.DeflatedExplicitVRLittleEndian
    data.save_as("scan")
    if form == "a file for each time":
        Path("scan").unlink()
        Path("scan").mkdir()
        for t in (0, 1):
            save_enhanced(f"scan/{1 - t}", [(t, 1), (t, 0), (t, 2)])
    assert run("denoise scan -o b.nii --volume") == 0
    result = nibabel.load("b.nii", mmap=False)
    assert_array_equal(result.get_fdata(), FILM.T + 1)
    assert_allclose(result.affine @ [4, 2, 1, 1], [2, 49, 79, 1])
    assert capsys.readouterr().err == ""


def test_a_file_in_falling_order_stays_so(nibabel, calls):
    save_enhanced("a.dcm", [(0, 2), (0, 1), (0, 0)])
    assert run("denoise a.dcm -o b.nii") == 0
    result = nibabel.load("b.nii", mmap=False)
    assert_array_equal(result.get_fdata(), FILM[0, ::-1].T + 1)
    assert_allclose(result.affine @ [0, 0, 2, 1], [0, 50, 80, 1])


def test_frames_that_make_no_grid_are_no_volume(calls, capsys):
    save_enhanced("a.dcm", SHUFFLED, content=lambda t: {"StackID": str(t)})
    assert run("denoise a.dcm -o b.tif") == 0
    assert "times do not tell them apart. They are taken as stored" in capsys.readouterr().err
    assert run("denoise a.dcm -o b.tif --volume") == 1


@pytest.mark.parametrize(
    ("attributes", "interval"),
    [
        (lambda t, z: {"TemporalPositionIdentifier": t + 1}, None),
        (lambda t, z: {"TriggerTime": 40 * t + z}, 0.04),
        (lambda t, z: {"AcquisitionTime": ["125959.5", "130001"][t]}, 1.5),
        (lambda t, z: {"AcquisitionNumber": t}, None),
    ],
)
def test_a_series_in_time(nibabel, calls, attributes, interval):
    save_series(attributes)
    assert run("denoise scan -o b.nii") == 0
    result = nibabel.load("b.nii", mmap=False)
    assert_array_equal(result.get_fdata(), FILM.T + 1)
    assert result.header.get_xyzt_units()[1] == ("sec" if interval else "unknown")
    assert result.header.get_zooms()[2:] == pytest.approx((2, interval or 1))


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [
        (lambda t, z: {"ImageOrientationPatient": [AXIAL, SAGITTAL, CORONAL][z]}, "localiser"),
        (lambda t, z: {"EchoTime": 5 + t, "AcquisitionNumber": t}, "several echoes"),
        (lambda t, z: {"PixelSpacing": [1, 1 + z]}, "size of their pixels"),
        (lambda t, z: {"ImageType": ["ORIGINAL", "MOSAIC"]}, "mosaics"),
        (lambda t, z: {}, "do not tell them apart"),
    ],
)
def test_a_series_that_makes_no_grid_names_the_cause(capsys, attributes, cause):
    save_series(attributes)
    assert run("denoise scan -o b.tif") == 1
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("offsets", [[0, 3, 6], [7, 10, 13], [0, -3, -6]])
def test_a_dose_is_in_gray_and_in_its_place(nibabel, calls, offsets):
    place = {"ImagePositionPatient": [5, 6, 7], "ImageOrientationPatient": AXIAL}
    save_dicom("a.dcm", FILM[0], DoseGridScaling=0.25, GridFrameOffsetVector=offsets, **place)
    assert run("denoise a.dcm -o b.nii") == 0
    result = nibabel.load("b.nii", mmap=False)
    assert_array_equal(result.get_fdata(), FILM[0].T / 4 + 1)
    assert_allclose(result.affine @ [0, 0, 1, 1], [-5, -6, 7 + offsets[1] - offsets[0], 1])


@pytest.mark.parametrize("scale", [{}, {"RescaleSlope": 2, "RescaleIntercept": 0}])
def test_a_radiograph_is_not_silently_a_negative(fits, calls, capsys, scale):
    save_dicom("a.dcm", FILM[0, 0], "MONOCHROME1", **scale)
    assert run("denoise a.dcm -o b.tif") == 0
    with tifffile.TiffFile("b.tif") as tiff:
        assert tiff.pages[0].photometric.name == "MINISWHITE"
        assert_array_equal(tiff.asarray(), FILM[0, 0] * scale.get("RescaleSlope", 1) + 1)
    assert capsys.readouterr().err == ""
    assert run("denoise a.dcm -o b.fits") == 0
    assert "like a negative" in capsys.readouterr().err


def test_the_header_is_not_parsed_again_for_each_frame(monkeypatch):
    parsed, parse = [], pydicom.filereader.read_preamble
    monkeypatch.setattr(
        pydicom.filereader, "read_preamble", lambda *a, **k: parsed.append(1) or parse(*a, **k)
    )
    save_enhanced("a.dcm", SHUFFLED)
    assert len(read(Path("a.dcm"))) == 6
    assert len(parsed) == 2


@pytest.mark.parametrize("date", ["19000101", "19700101", "00010101"])
def test_old_dates_still_order_a_series(date):
    save_series(lambda t, _: {"AcquisitionDate": date, "AcquisitionTime": f"00000{t}"})
    assert_array_equal([page.pixels for page in read(Path("scan"))], FILM.reshape(6, 5, 6))


@pytest.mark.parametrize("is_implicit", [True, False])
def test_a_file_that_belies_its_transfer_syntax_is_read_as_it_is(calls, is_implicit):
    save_dicom("a.dcm", FILM[0], DataSetTrailingPadding=bytes(8))
    data, uid = pydicom.dcmread("a.dcm"), pydicom.uid
    wrong = uid.ExplicitVRLittleEndian if is_implicit else uid.ImplicitVRLittleEndian
    data.file_meta.TransferSyntaxUID = wrong
    data.save_as("a.dcm", implicit_vr=is_implicit, little_endian=True, force_encoding=True)
    assert run("denoise a.dcm -o b.npy") == 0
    assert_array_equal([call["image"] for call in calls], FILM[0])
