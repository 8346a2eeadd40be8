"""What the tests of the command and its file formats share."""

import numpy as np
import pytest

from skpolyedge._command import main
from skpolyedge._command.files import Stack, open_stack, write_stack


def run(line):
    return main(line.split())


def disc(shape=(32, 40), centre=(14, 22), radius=9):
    """A bright disc on a ground of 60, with noise of 3."""
    rows, columns = np.indices(shape)
    inside = np.clip(radius + 0.5 - np.hypot(rows - centre[0], columns - centre[1]), 0, 1)
    return 60 + 120 * inside + np.random.default_rng(0).normal(0, 3, shape)


def noise(shape=(21, 37), dtype=np.uint8, bits=None):
    rng = np.random.default_rng(0)
    if np.dtype(dtype).kind == "f":
        return rng.standard_normal(shape).astype(dtype)
    return rng.integers(2 ** (bits or 8 * np.dtype(dtype).itemsize), size=shape).astype(dtype)


def read(path, channel_axis=None):
    with open_stack(path, channel_axis) as stack:
        pages = list(stack.pages)
    assert len(pages) == stack.count
    return pages


def write(path, *pages):
    write_stack(path, Stack(iter(pages), len(pages)))
    return path


def copy(source, target):
    with open_stack(source) as stack:
        write_stack(target, stack)
    return target


def save_dicom(path, pixels, photometric="MONOCHROME2", **attributes):
    pydicom = pytest.importorskip("pydicom")
    data = pydicom.Dataset()
    data.set_pixel_data(pixels, photometric, 16)
    data.SOPClassUID = pydicom.uid.CTImageStorage
    data.update(attributes)
    if "PixelPaddingValue" in attributes:
        data["PixelPaddingValue"].VR = "SS" if attributes["PixelPaddingValue"] < 0 else "US"
    data.save_as(path, enforce_file_format=True)
