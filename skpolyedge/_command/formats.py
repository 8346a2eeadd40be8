"""Tell formats apart: outputs by their suffix, and inputs by their first bytes."""

import gzip
import zlib
from contextlib import suppress
from pathlib import Path

RASTER_FORMATS = {
    ".png": "png",
    ".tif": "tif",
    ".tiff": "tif",
    ".jpg": "jpg",
    ".jpeg": "jpg",
    ".npy": "npy",
    ".nii": "nifti",
    ".nii.gz": "nifti",
    ".fits": "fits",
    ".fit": "fits",
    ".fts": "fits",
    ".csv": "csv",
}
CONTOUR_FORMATS = {".geojson": "geojson", ".csv": "csv", ".svg": "svg"}

# The format, the offset of its signature, and the forms that the signature takes.
_SIGNATURES = (
    # First, since the bytes before this signature may be a TIFF header.
    ("dicom", 128, (b"DICM",)),
    ("png", 0, (b"\x89PNG\r\n\x1a\n",)),
    ("jpg", 0, (b"\xff\xd8\xff",)),
    ("tif", 0, (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")),
    ("npy", 0, (b"\x93NUMPY",)),
    ("fits", 0, (b"SIMPLE  =",)),
    ("nifti", 344, (b"n+1\0",)),
    ("nifti", 4, (b"n+2\0",)),
    ("gif", 0, (b"GIF87a", b"GIF89a")),
    ("webp", 8, (b"WEBPVP8",)),
)
# Two letters, with which a table's heading may begin too.
_SHORT_SIGNATURES = {b"BM": "bmp"} | {b"P%c" % kind: "netpbm" for kind in b"123456f"}
_UNSIGNED = {".csv": "csv", ".tsv": "csv", ".dcm": "dicom"}
_START_BYTES = 348


def split_name(path: Path) -> tuple[str, str]:
    """Return a file's stem and suffix, where ``.nii.gz`` is one suffix."""
    if path.suffix.lower() in (".gz", ".fz"):
        inner = Path(path.stem)
        return inner.stem, inner.suffix + path.suffix
    return path.stem, path.suffix


def suffix_of(path: Path) -> str:
    return split_name(path)[1].lower()


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def identify(path: Path) -> str | None:
    """Return the format of what a file holds. Its name counts only where there is no signature."""
    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    if is_gzipped(path):
        with suppress(OSError, EOFError, zlib.error), gzip.open(path) as unpacked:
            kind = _by_signature(unpacked.read(_START_BYTES))
            return kind if kind in ("nifti", "fits") else None
        return None
    return _by_signature(start) or _UNSIGNED.get(suffix_of(path), _SHORT_SIGNATURES.get(start[:2]))


def _by_signature(start: bytes) -> str | None:
    return next((kind for kind, at, forms in _SIGNATURES if start.startswith(forms, at)), None)
