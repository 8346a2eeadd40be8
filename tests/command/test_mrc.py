import io
from pathlib import Path

import numpy as np
import pytest
import tifffile
from image_files import copy, disc, noise, read, run
from numpy.testing import assert_allclose, assert_array_equal

from skpolyedge._command.files import open_stack

mrcfile = pytest.importorskip("mrcfile")


def load(name):
    report = io.StringIO()
    assert mrcfile.validate(name, report), report.getvalue()
    with mrcfile.open(name) as mrc:
        return mrc.data, mrc.voxel_size.item(), mrc.header


@pytest.mark.parametrize("dtype", ["i1", ">i2", "u2", "f2", "f4"])
@pytest.mark.parametrize("shape", [(5, 6), (1, 5, 6), (3, 5, 6), (2, 3, 5, 6)])
def test_values_and_header_are_kept(dtype, shape):
    with mrcfile.new("a.map", noise(shape, dtype, bits=6)) as mrc:
        mrc.voxel_size, mrc.header.origin, mrc.header.nxstart = (1.5, 2, 4), (7, 8, 9), -3
        mrc.set_extended_header(np.frombuffer(b"symmetry", "V1"))
        mrc.header.exttyp = b"CCP4"
    with mrcfile.open(copy(Path("a.map"), Path("b.mrc"))) as mrc:
        assert_array_equal(mrc.data, noise(shape, dtype, bits=6), strict=True)
        assert mrc.voxel_size.item() == (1.5, 2, 4)
        assert (mrc.header.origin.item(), mrc.header.nxstart) == ((7, 8, 9), -3)
        assert mrc.extended_header.tobytes() == b"symmetry"


@pytest.mark.parametrize("name", ["a.mrc", "a.mrc.gz"])
@pytest.mark.parametrize(("order", "spacing"), [((1, 2, 3), (4, 2, 1.5)), ((3, 1, 2), (2, 1.5, 4))])
def test_a_volume_is_solved_with_its_voxel(calls, capsys, name, order, spacing):
    volume = noise((3, 5, 6), "f4")
    with mrcfile.new(name, volume, compression="gzip" if name.endswith("gz") else None) as mrc:
        mrc.voxel_size = 1.5, 2, 4
        mrc.header.mapc, mrc.header.mapr, mrc.header.maps = order
    assert run(f"denoise {name} -o out --volume") == 0
    assert calls[0]["spacing"] == spacing
    assert_array_equal(load("out/a.mrc")[0], volume + 1)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("between", ["b.tif", "b.ome.tif", "b.nii"])
def test_the_voxel_size_passes_through_other_formats(nibabel, between):
    mrcfile.write("a.mrc", noise((3, 5, 6), "i2"), voxel_size=(1.5, 2, 4))
    copy(Path("a.mrc"), Path(between))
    assert run(f"edges {between} -o c.mrc --no-volume") == 0
    data, voxel, header = load("c.mrc")
    assert (data.shape, header.ispg) == ((3, 5, 6), 1)
    assert_allclose(voxel, (1.5, 2, 4), rtol=1e-5)


def test_frames_are_a_stack_of_images_and_not_a_volume(calls, capsys):
    tifffile.imwrite("a.tif", noise((2, 5, 6)), imagej=True, metadata={"axes": "TYX"})
    np.save("b.npy", [disc(), disc()])
    assert run("denoise a.tif -o a.mrc") == run("denoise b.npy -o b.mrcs") == 0
    assert load("a.mrc")[2].ispg == load("b.mrcs")[2].ispg == 0
    assert "rounds its float64 values to float32" in capsys.readouterr().err


@pytest.mark.parametrize(("flags", "dtype"), [(0, "u1"), (1, "i1")])
def test_imod_says_whether_bytes_have_a_sign(flags, dtype):
    mrcfile.write("a.mrc", noise(dtype="i1"))
    with Path("a.mrc").open("r+b") as file:
        file.seek(152)
        file.write(np.int32([1146047817, flags]).tobytes())
    assert_array_equal(read(Path("a.mrc"))[0].pixels, noise(dtype=dtype), strict=True)


@pytest.mark.parametrize(
    ("stated", "dtype", "is_doubted"),
    [((3, 250), "u1", False), ((-128, 127), "i1", False), ((0, -1), "i1", True)],
)
def test_the_stated_range_tells_whether_old_bytes_have_a_sign(
    calls, capsys, stated, dtype, is_doubted
):
    with mrcfile.new("a.mrc", noise(dtype="i1")) as mrc:
        mrc.header.nversion, (mrc.header.dmin, mrc.header.dmax) = 0, stated
    assert run("denoise a.mrc -o b.npy") == 0
    assert_array_equal(calls[0]["image"], noise(dtype=dtype), strict=True)
    assert ("have a sign" in capsys.readouterr().err) == is_doubted


@pytest.mark.parametrize(
    ("origin", "start", "imod_flags"),
    [(6, 0, None), (0, 3, None), (6, 3, None), (6, 9, None), (6, 0, 4), (-6, 0, 0)],
)
def test_the_ways_to_state_one_place(origin, start, imod_flags):
    with mrcfile.new("a.mrc", noise(dtype="f4")) as mrc:
        mrc.voxel_size, mrc.header.origin.x, mrc.header.nxstart = 2, origin, start
        if imod_flags is not None:
            mrc.header.nversion = 0
            mrc.header.extra2 = (bytes(40) + np.int32([1146047817, imod_flags]).tobytes()).ljust(84)
    with open_stack(Path("a.mrc")) as stack:
        assert stack.place.affine[0, 3] == 6


def test_complex_values_are_refused():
    mrcfile.write("a.mrc", np.ones((5, 6), "c8"))
    with pytest.raises(ValueError, match="real numbers"):
        read(Path("a.mrc"))
