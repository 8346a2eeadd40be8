"""DICOM, through pydicom: a file's frames, or the slices of a series in a folder."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.files.extras import library_for
from skpolyedge._command.files.geometry import Geometry
from skpolyedge._command.files.memory import check_memory
from skpolyedge._command.files.page import Axes, Page, Stack

# DICOM counts towards the patient's left and back, and NIfTI towards the right and front.
_LPS_TO_RAS = np.diag([-1.0, -1.0, 1.0, 1.0])
_POSITION_TOLERANCE = 0.1  # Of the distance between slices. Positions are rounded as text.

#: A file's header, and the index of one of its frames.
Frame = tuple[Any, int]


def read_dicom(paths: Sequence[Path]) -> Stack:
    pydicom = library_for("dicom")
    headers = [pydicom.dcmread(path, stop_before_pixels=True, force=True) for path in paths]
    headers = [header for header in headers if "Rows" in header]
    if not headers:
        raise ValueError("it holds no DICOM image, or is cut short")
    if len(series := {header.get("SeriesInstanceUID") for header in headers}) > 1:
        raise ValueError(f"it holds {len(series)} DICOM series. Give each its own folder")
    frames = [(h, index) for h in headers for index in range(int(h.get("NumberOfFrames") or 1))]
    if len(headers) > 1:
        frames = _in_order(frames)
    for header in headers:
        check_memory((header.Rows, header.Columns), header.BitsAllocated / 8)

    geometry = _geometry(frames)
    # Each slice may have its own scale, but the pages of a stack share one type.
    as_floats = any(map(_is_rescaled_or_padded, frames))
    is_film = any("FrameTime" in h or "FrameTimeVector" in h for h in headers)
    name = "T" if is_film else "Z" if geometry.slice_distance else "I"
    axes = Axes(name, (len(frames),)) if len(frames) > 1 else Axes("", ())

    def pages() -> Iterator[Page]:
        for frame in frames:
            yield replace(_page(frame, as_floats), geometry=geometry)

    return Stack(pages(), len(frames), (axes,), "dicom")


def _page(frame: Frame, as_floats: bool) -> Page:
    (header, index), pydicom = frame, library_for("dicom")
    source = header.filename
    syntax = header.file_meta.get("TransferSyntaxUID")
    if syntax is None or syntax.is_deflated:  # Single frames cannot be read from these.
        source = pydicom.dcmread(source, force=True)
        source.file_meta.setdefault("TransferSyntaxUID", pydicom.uid.ImplicitVRLittleEndian)
    try:
        stored = pydicom.pixels.pixel_array(source, index=index)
    except (RuntimeError, ValueError) as error:  # pydicom names any codec that it lacks.
        reason = " ".join(str(error).split())
        raise ValueError(f"its pixels are cut short or cannot be decoded: {reason}") from error
    stored = stored.astype(stored.dtype.newbyteorder("="), copy=False)
    if header.PhotometricInterpretation == "PALETTE COLOR":
        return Page(pydicom.pixels.apply_color_lut(stored, header)[..., :3], "rgb")
    if stored.ndim == 3:
        return Page(stored, "rgb")
    if not as_floats:
        return Page(stored)
    values = pydicom.pixels.apply_modality_lut(stored, _scale(frame))
    values = values.astype(np.result_type(stored.dtype, np.float32))
    if (padding := _padding(header, stored.dtype)) is not None:
        values[(stored >= min(padding)) & (stored <= max(padding))] = np.nan
    return Page(values, nodata=(math.nan,))


def _group(frame: Frame, name: str) -> Any:
    """Where a frame's attributes are: in its own group, in a shared one, or in the header."""
    header, index = frame
    own = header.get("PerFrameFunctionalGroupsSequence", [])[index : index + 1]
    groups = (*own, *header.get("SharedFunctionalGroupsSequence", []))
    return next((group[name][0] for group in groups if group.get(name)), header)


def _scale(frame: Frame) -> Any:
    return _group(frame, "PixelValueTransformationSequence")


def _is_rescaled_or_padded(frame: Frame) -> bool:
    scale = _scale(frame)
    line = scale.get("RescaleSlope") or 1, scale.get("RescaleIntercept") or 0
    is_padded = frame[0].get("PixelPaddingValue") is not None
    return line != (1, 0) or "ModalityLUTSequence" in scale or is_padded


def _padding(header: Any, dtype: np.dtype[Any]) -> list[int] | None:
    """The stored values between which a pixel lies outside the scan."""
    ends = [header.get(name) for name in ("PixelPaddingValue", "PixelPaddingRangeLimit")]
    if ends[0] is None:
        return None
    # Scanners mix up signed and unsigned here, so that -2000 is often written as 63536.
    wide = np.array([end for end in ends if end is not None]).astype(np.uint16)
    return wide.astype(np.int16 if dtype.kind == "i" else np.uint16).tolist()


def _positions(frames: list[Frame]) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
    """The directions of a row, a column and their normal, and each frame's first pixel."""
    directions = _group(frames[0], "PlaneOrientationSequence").get("ImageOrientationPatient")
    corners = [_group(f, "PlanePositionSequence").get("ImagePositionPatient") for f in frames]
    if not directions or not all(corners):
        return None
    across, down = np.array(directions, float).reshape(2, 3)
    return np.array([across, down, np.cross(across, down)]), np.array(corners, float)


def _in_order(frames: list[Frame]) -> list[Frame]:
    frames = sorted(frames, key=lambda frame: int(frame[0].get("InstanceNumber") or 0))
    if (positions := _positions(frames)) is None:
        return frames
    directions, corners = positions
    frames = [frames[index] for index in np.argsort(corners @ directions[2], kind="stable")]
    if _geometry(frames).affine is None:
        raise ValueError(
            "its slices are not evenly spaced: some are lacking or repeated. Name the files to "
            "take them one by one"
        )
    return frames


def _geometry(frames: list[Frame]) -> Geometry:
    measures = _group(frames[0], "PixelMeasuresSequence")
    height, width = measures.get("PixelSpacing") or measures.get("ImagerPixelSpacing") or (0, 0)
    depth = measures.get("SpacingBetweenSlices") or measures.get("SliceThickness")
    geometry = Geometry.from_sizes(height, width, "mm", depth)
    if (positions := _positions(frames)) is None:
        return geometry
    (across, down, normal), corners = positions
    step = normal * (geometry.slice_distance or 1)
    if len(corners) > 1:
        step = (corners[-1] - corners[0]) / (len(corners) - 1)
        unevenness = np.abs(np.diff(corners, axis=0) - step).max()
        if not unevenness < _POSITION_TOLERANCE * abs(step @ normal):
            return geometry
    height, width = geometry.pixel_size or (1, 1)
    affine = np.eye(4)
    affine[:3] = np.column_stack([across * width, down * height, step, corners[0]])
    return replace(geometry, slice_distance=abs(step @ normal), affine=_LPS_TO_RAS @ affine)
