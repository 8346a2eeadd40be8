"""Decode the frames of DICOM files, and turn what they store into measurements."""

import math
import warnings
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.files.dicom.order import Frame, Layout, NoGridError, arrange, frames_of
from skpolyedge._command.files.extras import library_for
from skpolyedge._command.files.memory import check_memory
from skpolyedge._command.files.page import SCATTERED, Axes, Page, Stack
from skpolyedge._command.files.raw import check_length, rescaled

_FRAGMENT_BYTES = 8  # The least that a compressed frame takes.
_WHOLE_BYTES = 2**28  # Up to this size, compressed frames are decoded all at once.
_DEFLATE_RATIO = 1032  # The most that Deflate can reach.


def read_dicom(paths: Sequence[Path]) -> Stack:
    pydicom = library_for("dicom")
    headers = [pydicom.dcmread(path, stop_before_pixels=True, force=True) for path in paths]
    headers = [header for header in headers if "Rows" in header]
    if not headers:
        raise ValueError("it holds no DICOM image, or is cut short")
    if len(series := {header.get("SeriesInstanceUID") for header in headers}) > 1:
        raise ValueError(f"it holds {len(series)} DICOM series. Give each its own folder")
    headers.sort(key=lambda header: int(header.get("InstanceNumber") or 0))
    frames = [frame for header in headers for frame in frames_of(header, _count(header))]
    try:
        layout = arrange(frames)
    except NoGridError as fault:
        if len(headers) > 1:
            raise ValueError(f"{fault}. Name the files to take them one by one") from None
        warnings.warn(f"{fault}. They are taken as stored, with no position", stacklevel=2)
        layout = Layout(frames, Axes(SCATTERED, (len(frames),)))
    pages, axes = _pages(layout), (layout.axes,) if len(frames) > 1 else ()
    return Stack(pages, len(frames), axes, "dicom", place=layout.place, interval=layout.interval)


def _syntax(header: Any) -> Any:
    return (
        header.file_meta.get("TransferSyntaxUID") or library_for("dicom").uid.ImplicitVRLittleEndian
    )


def _count(header: Any) -> int:
    """The number of frames, if the file is long enough for them."""
    count, syntax = int(header.get("NumberOfFrames") or 1), _syntax(header)
    if count < 0:
        raise ValueError(f"the file is damaged: it states {count} frames")
    needed = library_for("dicom").pixels.utils.get_expected_length(header)
    if syntax.is_deflated or syntax.is_encapsulated:
        needed = needed // _DEFLATE_RATIO if syntax.is_deflated else count * _FRAGMENT_BYTES
    check_length(Path(header.filename), needed)
    check_memory((header.Rows, header.Columns), header.BitsAllocated / 8)
    return count


def _pages(layout: Layout) -> Iterator[Page]:
    # Each slice may have its own scale, but the pages of a stack share one type.
    as_floats = any(map(_is_rescaled_or_padded, layout.frames))
    indices: dict[str, list[int]] = {}
    decoders = {}
    for frame in layout.frames:
        indices.setdefault(frame.header.filename, []).append(frame.index)
    for frame in layout.frames:
        name = frame.header.filename
        if name not in decoders:
            decoders[name] = _decoded(frame.header, indices[name])
        stored = next(decoders[name])
        if frame.index == indices[name][-1]:
            decoders.pop(name).close()
        page = _page(frame, stored.astype(stored.dtype.newbyteorder("="), copy=False), as_floats)
        yield replace(page, geometry=replace(frame.geometry(), slice_distance=layout.distance))


def _decoded(header: Any, indices: list[int]) -> Generator[NDArray[Any], None, None]:
    """Decode all of a file's frames in this order, parsing its header only once."""
    pydicom, source, syntax = library_for("dicom"), header.filename, _syntax(header)
    # Some files belie their transfer syntax. Only dcmread notices, and marks the elements so.
    is_mislabelled = any(
        each.is_raw and each.is_implicit_VR != syntax.is_implicit_VR for each in header.elements()
    )
    if not header.file_meta.get("TransferSyntaxUID") or syntax.is_deflated or is_mislabelled:
        source = pydicom.dcmread(source, force=True)  # Single frames cannot be read from these.
        source.file_meta.TransferSyntaxUID = syntax
    # To find one compressed frame, pydicom may pass over all. That tells only if they are small.
    is_small = pydicom.pixels.utils.get_expected_length(header) < _WHOLE_BYTES
    try:
        if syntax.is_encapsulated and len(indices) > 1 and is_small:
            whole = pydicom.pixels.pixel_array(source)
            yield from (whole[index] for index in indices)
        else:
            yield from pydicom.pixels.iter_pixels(source, indices=indices)
    except (RuntimeError, ValueError) as error:  # pydicom names any codec it lacks.
        reason = " ".join(str(error).split())
        raise ValueError(f"its pixels are cut short or cannot be decoded: {reason}") from error


def _page(frame: Frame, stored: NDArray[Any], as_floats: bool) -> Page:
    header, pixels = frame.header, library_for("dicom").pixels
    if header.PhotometricInterpretation == "PALETTE COLOR":
        return Page(pixels.apply_color_lut(stored, header)[..., :3], "rgb")
    if stored.ndim == 3:
        return Page(stored, "rgb")
    is_negative = header.PhotometricInterpretation == "MONOCHROME1"
    display = {"photometric": "miniswhite"} if is_negative else {}
    if not as_floats:
        return Page(stored, tiff_options=display)
    if "ModalityLUTSequence" in header:
        values = rescaled(pixels.apply_modality_lut(stored, header).astype(np.uint16), 1, 0)
    else:
        values = rescaled(stored, *_line(frame))
    if (padding := _padding(header, stored.dtype)) is not None:
        values[(stored >= min(padding)) & (stored <= max(padding))] = np.nan
    return Page(values, nodata=(math.nan,), tiff_options=display)


def _line(frame: Frame) -> tuple[float, float]:
    slope = frame.get("DoseGridScaling") or frame.get("RescaleSlope") or 1
    return float(slope), float(frame.get("RescaleIntercept") or 0)


def _is_rescaled_or_padded(frame: Frame) -> bool:
    is_padded = frame.get("PixelPaddingValue") is not None
    return _line(frame) != (1, 0) or "ModalityLUTSequence" in frame.header or is_padded


def _padding(header: Any, dtype: np.dtype[Any]) -> list[int] | None:
    """The stored values between which a pixel lies outside the scan."""
    ends = [header.get(name) for name in ("PixelPaddingValue", "PixelPaddingRangeLimit")]
    if ends[0] is None:
        return None
    # Scanners mix up signed and unsigned here, so that -2000 is often written as 63536.
    wide = np.array([end for end in ends if end is not None]).astype(np.uint16)
    return wide.astype(np.int16 if dtype.kind == "i" else np.uint16).tolist()
