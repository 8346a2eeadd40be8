"""PNG at its full depth. Pillow decodes, but alone it would cut 16-bit colour to 8 bits."""

import io
import struct
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image

from skpolyedge._command.files.bits import pack_rows
from skpolyedge._command.files.memory import check_memory, no_pillow_size_limit
from skpolyedge._command.files.page import Page, from_palette, upright

SIGNATURE = b"\x89PNG\r\n\x1a\n"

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
        file.seek(len(SIGNATURE) + 8)
        header = _Header(*struct.unpack(_HEADER_FORMAT, file.read(13)))
        check_memory((header.height, header.width, _SAMPLES[header.kind]), -(-header.depth // 8))
        chunks = _read_chunks(file)
    if b"acTL" in chunks:
        raise ValueError("it is an animated PNG. Save its frames as a multi-page TIFF")

    exif = Image.Exif()
    exif.load(chunks.get(b"eXIf", b""))
    samples = upright(_decode(header, chunks[b"IDAT"]), exif.get(ExifTags.Base.Orientation))
    profile = None
    if b"iCCP" in chunks:
        profile = zlib.decompress(chunks[b"iCCP"].partition(b"\0")[2][1:])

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
    header = _Header(width, height, depth, kind)
    file.writelines(_encode(header, zlib.compress(lines.tobytes()), extra))


def _read_chunks(file: BinaryIO) -> dict[bytes, bytes]:
    """Return the contents of each kind of chunk, joined."""
    parts: dict[bytes, list[bytes]] = {}
    file.seek(len(SIGNATURE))
    while b"IEND" not in parts:
        start = file.read(8)
        name, content = start[4:], file.read(int.from_bytes(start[:4]))
        if file.read(4) != zlib.crc32(name + content).to_bytes(4):
            raise ValueError("the file is damaged or cut short: a PNG checksum is wrong")
        parts.setdefault(name, []).append(content)
    return {name: b"".join(contents) for name, contents in parts.items()}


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
    yield SIGNATURE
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
    for row, column, row_step, column_step in _ADAM7 if header.interlaced else [(0, 0, 1, 1)]:
        height = len(range(row, header.height, row_step))
        width = len(range(column, header.width, column_step))
        if height and width:
            size = height * (1 + 2 * width * _SAMPLES[header.kind])
            data, compressed = stream.decompress(compressed, size), stream.unconsumed_tail
            if len(data) < size:
                raise ValueError("the file is damaged: it holds fewer pixels than it states")
            lines = np.frombuffer(data, np.uint8).reshape(height, -1)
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
