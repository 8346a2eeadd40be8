"""PNG at its full depth. Pillow decodes, but alone it would cut 16-bit colour to 8 bits."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from skpolyedge._command.files.bits import pack_rows
from skpolyedge._command.files.exif import read_exif
from skpolyedge._command.files.geometry import Geometry
from skpolyedge._command.files.memory import PILLOW_COPIES, check_memory, no_pillow_size_limit
from skpolyedge._command.files.page import Page, from_palette, upright

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADER_FORMAT = ">IIBBBBB"
_GREY, _RGB, _PALETTE, _GREY_ALPHA, _RGB_ALPHA = 0, 2, 3, 4, 6
_SAMPLES = {_GREY: 1, _RGB: 3, _PALETTE: 1, _GREY_ALPHA: 2, _RGB_ALPHA: 4}
# First row, first column, row step and column step of each pass of an interlaced image.
_ADAM7 = (
    (0, 0, 8, 8),
    (0, 4, 8, 8),
    (4, 0, 8, 4),
    (0, 2, 4, 4),
    (2, 0, 4, 2),
    (0, 1, 2, 2),
    (1, 0, 2, 1),
)
_CHUNK_BYTES = 2**20
_PROFILE_BYTES = 8_000_000  # As in libpng. A small chunk can inflate a thousandfold.


class _Header(NamedTuple):
    width: int
    height: int
    depth: int
    kind: int
    compression: int = 0
    filtering: int = 0
    interlaced: int = 0


def read_png(path: Path) -> Page:
    with path.open("rb") as file:
        file.seek(len(_SIGNATURE) + 8)
        header = _Header(*struct.unpack(_HEADER_FORMAT, file.read(13)))
        shape = header.height, header.width, _SAMPLES[header.kind]
        check_memory(shape, PILLOW_COPIES * -(-header.depth // 8))
        chunks = _read_chunks(file)
    if b"acTL" in chunks:
        raise ValueError("it is an animated PNG. Save its frames as a multi-page TIFF")

    orientation, _ = read_exif(chunks.get(b"eXIf", b""))
    _check_length(header, chunks[b"IDAT"])
    page = _interpret(header, upright(_decode(header, chunks[b"IDAT"]), orientation), chunks)
    return replace(page, geometry=_geometry(chunks.get(b"pHYs")).upright(orientation))


def _interpret(header: _Header, samples: NDArray[Any], chunks: dict[bytes, bytes]) -> Page:
    profile = _profile(chunks.get(b"iCCP"))
    if header.kind == _PALETTE:
        return _palette_page(samples[..., 0], chunks, profile)
    alpha = None
    if header.kind in (_GREY_ALPHA, _RGB_ALPHA):
        samples, alpha = samples[..., :-1], samples[..., -1]
    elif b"tRNS" in chunks:
        opaque = (samples != np.frombuffer(chunks[b"tRNS"], ">u2")).any(axis=-1)
        alpha = opaque.astype(samples.dtype) * (2**header.depth - 1)
    if header.kind in (_RGB, _RGB_ALPHA):
        return Page(samples, "rgb", alpha, profile=profile)
    return Page(samples[..., 0], "grey", alpha, header.depth if header.depth < 8 else None, profile)


def write_png(file: BinaryIO, page: Page) -> None:
    samples = page.samples()
    height, width, n_samples = samples.shape
    depth = page.depth
    if depth > 8:
        depth = 16
    elif n_samples > 1 or depth not in (1, 2, 4):
        # PNG allows few bits only for plain grey, and unscaled they would look black.
        scale = np.rint(np.linspace(0, 255, 2**depth)).astype(np.uint8)
        samples, depth = scale[samples.astype(np.uint8)], 8
    if page.alpha is not None and page.depth < depth == 16:
        samples[..., -1] = np.rint(page.alpha * (65535 / page.full_scale))

    # Filter 2 stores each row's difference from the one above, which suits smooth images.
    rows = pack_rows(samples.reshape(height, -1), depth)
    lines = np.insert(np.diff(rows, axis=0, prepend=np.uint8(0)), 0, 2, axis=1)
    kind = (_GREY, _GREY_ALPHA, _RGB, _RGB_ALPHA)[n_samples - 1]
    extra = [(b"iCCP", b"ICC\0\0" + zlib.compress(page.profile))] if page.profile else []
    extra += _resolution_chunks(page.geometry)
    header = _Header(width, height, depth, kind)
    file.writelines(_encode(header, zlib.compress(lines.tobytes()), extra))


def _read_chunks(file: BinaryIO) -> dict[bytes, bytes]:
    """Return the contents of each kind of chunk, joined."""
    parts: dict[bytes, list[bytes]] = {}
    file.seek(len(_SIGNATURE))
    while b"IEND" not in parts:
        start = file.read(8)
        name, content = start[4:], file.read(int.from_bytes(start[:4]))
        checksum = file.read(4)
        if checksum == zlib.crc32(name + content).to_bytes(4):
            parts.setdefault(name, []).append(content)
        # A small first letter marks a chunk as optional, but these two say what the data are.
        elif len(checksum) == 4 and name[:1].islower() and name not in (b"tRNS", b"acTL"):
            warnings.warn(f"its damaged {name.decode('latin-1')} chunk is dropped", stacklevel=2)
        else:
            raise ValueError("the file is damaged or cut short: a PNG checksum is wrong")
    return {name: b"".join(contents) for name, contents in parts.items()}


def _profile(chunk: bytes | None) -> bytes | None:
    if chunk is None:
        return None
    stream = zlib.decompressobj()
    with suppress(zlib.error):
        profile = stream.decompress(chunk.partition(b"\0")[2][1:], _PROFILE_BYTES)
        if stream.eof:
            return profile
    warnings.warn("its colour profile is damaged or over 8 MB, and is dropped", stacklevel=2)
    return None


def _geometry(chunk: bytes | None) -> Geometry:
    if chunk is None:
        return Geometry()
    if len(chunk) != 9:
        warnings.warn("its damaged resolution is dropped", stacklevel=2)
        return Geometry()
    across, down, is_metric = struct.unpack(">II?", chunk)
    return Geometry.from_resolution(across, down, "m" if is_metric else "")


def _resolution_chunks(geometry: Geometry) -> list[tuple[bytes, bytes]]:
    per_metre = geometry.resolution("m")
    if per_metre and all(1 <= count < 2**31 for count in per_metre):
        return [(b"pHYs", struct.pack(">II?", *map(round, per_metre), True))]
    aspect = geometry.aspect()
    return [] if aspect == (1, 1) else [(b"pHYs", struct.pack(">II?", *aspect, False))]


def _passes(header: _Header) -> Iterator[tuple[int, int]]:
    """Yield the number of lines in each pass, and the bytes in each of them."""
    for row, column, row_step, column_step in _ADAM7 if header.interlaced else [(0, 0, 1, 1)]:
        height = len(range(row, header.height, row_step))
        width = len(range(column, header.width, column_step))
        if height and width:
            yield height, 1 + -(-width * _SAMPLES[header.kind] * header.depth // 8)


def _check_length(header: _Header, compressed: bytes) -> None:
    """Raise if rows are lacking, which Pillow would leave black."""
    lacking = sum(height * size for height, size in _passes(header))
    stream, step = zlib.decompressobj(), 2**14
    for start in range(0, len(compressed), step):
        lacking -= len(stream.decompress(compressed[start : start + step]))
        if lacking <= 0:
            return
    raise ValueError("the file is damaged or cut short: it holds fewer pixels than it states")


def _encode(
    header: _Header, compressed: bytes, extra: Iterable[tuple[bytes, bytes]] = ()
) -> Iterator[bytes]:
    starts = range(0, len(compressed), _CHUNK_BYTES)
    chunks = [
        (b"IHDR", struct.pack(_HEADER_FORMAT, *header)),
        *extra,
        *((b"IDAT", compressed[start : start + _CHUNK_BYTES]) for start in starts),
        (b"IEND", b""),
    ]
    yield _SIGNATURE
    for name, content in chunks:
        yield len(content).to_bytes(4) + name + content + zlib.crc32(name + content).to_bytes(4)


def _decode(header: _Header, compressed: bytes) -> NDArray[Any]:
    """Return the stored samples, as (M, N, samples)."""
    if header.depth == 16:
        high, low = (
            _decode(header._replace(depth=8), zlib.compress(lines, 0))
            for lines in _split_bytes(header, compressed)
        )
        return high.astype(np.uint16) << 8 | low
    # Palette indices are the one kind of narrow sample that Pillow does not rescale.
    extra = []
    if header.kind in (_GREY, _PALETTE):
        header, extra = header._replace(kind=_PALETTE), [(b"PLTE", bytes(3 * 2**header.depth))]
    plain = io.BytesIO(b"".join(_encode(header, compressed, extra)))
    with no_pillow_size_limit(), Image.open(plain, formats=["PNG"]) as image:
        image.load()
        return np.atleast_3d(np.asarray(image))


def _split_bytes(header: _Header, compressed: bytes) -> tuple[bytes, bytes]:
    """Split a 16-bit image's filtered lines into those of its high and its low bytes.

    A PNG filter predicts each byte from the same byte of neighbouring pixels. So each
    half, under the same filter numbers, is a valid 8-bit image.
    """
    stream = zlib.decompressobj()
    high, low = [], []
    for height, size in _passes(header):
        data, compressed = stream.decompress(compressed, height * size), stream.unconsumed_tail
        lines = np.frombuffer(data, np.uint8).reshape(height, size)
        high.append(np.hstack([lines[:, :1], lines[:, 1::2]]).tobytes())
        low.append(lines[:, ::2].tobytes())
    return b"".join(high), b"".join(low)


def _palette_page(indices: NDArray[Any], chunks: dict[bytes, bytes], profile: bytes | None) -> Page:
    pixels, colour = from_palette(indices, np.frombuffer(chunks[b"PLTE"], np.uint8).reshape(-1, 3))
    alpha = None
    if b"tRNS" in chunks:
        alpha = np.frombuffer(chunks[b"tRNS"].ljust(256, b"\xff"), np.uint8)[indices]
    # A palette's profile describes RGB, so a grey image may not carry it.
    return Page(pixels, colour, alpha, profile=profile if colour == "rgb" else None)
