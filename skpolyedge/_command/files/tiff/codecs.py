"""Decode a TIFF page, whether or not imagecodecs is installed.

Without that package tifffile lacks LZW, the floating-point predictor and samples of odd
widths. Pillow has the codecs, but cuts 16-bit colour to 8 bits and cannot hold float
colour. So Pillow only decompresses, a strip or a tile at a time, and the bytes are
interpreted here.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from tifffile import COMPRESSION, PHOTOMETRIC, PREDICTOR, TiffPage

from skpolyedge._command.files.bits import unpack_rows
from skpolyedge._command.files.memory import no_pillow_size_limit
from skpolyedge._command.files.tiff.geotiff import read_nodata

JPEG_CODECS = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.ALT_JPEG, COMPRESSION.JPEG_LOSSY)

# By number, since tifffile has renamed these.
_FAX_CODECS = _FAX_RLE, _FAX_GROUP_3, _FAX_GROUP_4 = 2, 3, 4
_DEFLATE_CODECS = (COMPRESSION.ADOBE_DEFLATE, COMPRESSION.DEFLATE)
_BYTE_CODECS = (COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.LZMA)
_PREDICTORS = (PREDICTOR.NONE, PREDICTOR.HORIZONTAL, PREDICTOR.FLOATINGPOINT)
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def decode_page(page: TiffPage) -> NDArray[Any]:
    """Return the stored samples, as (depth, M, N, samples)."""
    try:
        planes = page.asarray(squeeze=False)
    except (ValueError, NotImplementedError, ImportError) as error:
        # tifffile has no one class of error for a missing codec.
        needs_package = "imagecodecs" in str(error) or isinstance(error, ImportError)
        if _can_decode(page) and (needs_package or "not supported" in str(error)):
            planes = np.full(page.shaped, page.nodata, page.dtype)
            for target, data, shape in _segments(page, planes):
                target[...] = _decode_segment(page, data, shape)[: len(target), : target.shape[1]]
        elif needs_package:
            raise ValueError(
                f"this kind of TIFF needs imagecodecs ({error}). "
                "Install it, or the extra skpolyedge[codecs]"
            ) from error
        else:
            raise
    if page.compression == COMPRESSION.LERC:
        _mark_lerc_holes(page, planes)
    return np.moveaxis(planes, 0, -1).reshape(*planes.shape[1:4], -1)


def _can_decode(page: TiffPage) -> bool:
    if page.dtype is None or page.imagedepth > 1 or not isinstance(page.bitspersample, int):
        return False
    if page.compression == COMPRESSION.JPEG:
        return page.bitspersample == 8 and page.shaped[-1] in (1, 3)
    fills_dtype = page.bitspersample == 8 * page.dtype.itemsize
    return (
        page.compression in (COMPRESSION.NONE, *_DEFLATE_CODECS, *_BYTE_CODECS, *_FAX_CODECS)
        and page.photometric != PHOTOMETRIC.YCBCR
        and page.predictor in _PREDICTORS
        and (fills_dtype or (page.dtype.kind in "bu" and page.predictor == PREDICTOR.NONE))
    )


def _mark_lerc_holes(page: TiffPage, planes: NDArray[Any]) -> None:
    """Each LERC tile has its own mask of valid pixels, which tifffile leaves unread."""
    from imagecodecs import lerc_decode

    nodata = read_nodata(page) or (np.nan,) * (planes.dtype.kind == "f")
    for target, data, shape in _segments(page, planes):
        valid = lerc_decode(data, masks=True)[1]
        if valid is not None and not valid.all():
            if not nodata:
                raise ValueError("it has holes, but no no-data value. Set one with gdal_edit")
            target[~valid.reshape(shape[:2])[: len(target), : target.shape[1]]] = nodata[0]


def _segments(
    page: TiffPage, planes: NDArray[Any]
) -> Iterator[tuple[NDArray[Any], bytes, tuple[int, int, int]]]:
    """Yield each strip's or tile's part of `planes`, its bytes, and the shape that they store."""
    n_planes, _, height, width, n_samples = page.shaped
    rows, columns = (
        (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, width)
    )
    grid = (n_planes, -(-height // rows), -(-width // columns))
    file = page.parent.filehandle
    for (plane, down, across), offset, size in zip(
        np.ndindex(grid), page.dataoffsets, page.databytecounts, strict=True
    ):
        if size == 0:  # A sparse file leaves out its empty tiles.
            continue
        top, left = down * rows, across * columns
        target = planes[plane, 0, top : top + rows, left : left + columns]
        file.seek(offset)
        data = file.read(size)
        if page.fillorder == 2:
            data = data.translate(_REVERSED_BITS)
        # Tiles are padded at the border of the image, but the last strip is not.
        yield target, data, (rows if page.is_tiled else len(target), columns, n_samples)


def _decode_segment(page: TiffPage, data: bytes, shape: tuple[int, int, int]) -> NDArray[Any]:
    height, width, n_samples = shape
    if page.compression == COMPRESSION.JPEG:
        return _decode_jpeg(page, data)
    if page.compression in _FAX_CODECS:
        options = page.tags.valueof("T4Options", 0)
        return _through_pillow(data, page.compression, height, width, 1, options).reshape(shape)

    row_bytes = -(-width * n_samples * page.bitspersample // 8)
    if page.compression in _BYTE_CODECS:
        rows = _through_pillow(data, page.compression, height, row_bytes, 8)
    else:
        data = zlib.decompress(data) if page.compression in _DEFLATE_CODECS else data
        rows = np.frombuffer(data, np.uint8, height * row_bytes).reshape(height, row_bytes)

    dtype = np.dtype(page.dtype)
    if page.bitspersample != 8 * dtype.itemsize:
        return unpack_rows(rows, page.bitspersample, width * n_samples, dtype).reshape(shape)
    if page.predictor == PREDICTOR.FLOATINGPOINT:
        # A row holds differences of all its most significant bytes, then of the next.
        summed = rows.reshape(height, -1, n_samples).cumsum(axis=1, dtype=np.uint8)
        by_sample = summed.reshape(height, dtype.itemsize, -1).swapaxes(1, 2).copy()
        return by_sample.view(dtype.newbyteorder(">")).reshape(shape)
    words = rows.view(f"{page.parent.byteorder}u{dtype.itemsize}").reshape(shape)
    words = words.astype(f"u{dtype.itemsize}")
    if page.predictor == PREDICTOR.HORIZONTAL:
        words = words.cumsum(axis=1, dtype=words.dtype)
    return words.view(dtype)


def _decode_jpeg(page: TiffPage, data: bytes) -> NDArray[np.uint8]:
    # The page's tag says whether the samples are YCbCr; an Adobe marker tells the decoder.
    is_ycbcr = page.photometric == PHOTOMETRIC.YCBCR
    marker = b"\xff\xee\x00\x0eAdobe\x00\x64\x00\x00\x00\x00" + bytes([is_ycbcr])
    tables = (page.jpegtables or b"")[2:-2]
    whole = io.BytesIO(data[:2] + marker + tables + data[2:])
    with no_pillow_size_limit(), Image.open(whole, formats=["JPEG"]) as image:
        image.load()
        return np.atleast_3d(np.asarray(image))


def _through_pillow(
    data: bytes, compression: int, height: int, width: int, bits: int, fax_options: int = 0
) -> NDArray[Any]:
    """Decompress data by presenting it as the only strip of a plain grey TIFF."""
    tags = {
        256: width,
        257: height,
        258: bits,
        259: compression,
        262: PHOTOMETRIC.MINISBLACK,
        273: 8,  # The strip follows the header,
        278: height,
        279: len(data),  # and is this long.
    }
    if compression == _FAX_GROUP_3:
        tags[292] = fax_options
    data += bytes(len(data) % 2)
    header = struct.pack("<2sHI", b"II", 42, 8 + len(data))
    entries = [struct.pack("<HHII", code, 4, 1, value) for code, value in tags.items()]
    whole = b"".join([header, data, struct.pack("<H", len(tags)), *entries, bytes(4)])
    with no_pillow_size_limit(), Image.open(io.BytesIO(whole), formats=["TIFF"]) as image:
        image.load()
        return np.asarray(image)
