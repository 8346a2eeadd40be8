"""Tell formats apart: outputs by their suffix, and inputs by their first bytes."""

import gzip
import io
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
    ".mrc": "mrc",
    ".mrcs": "mrc",
    ".csv": "csv",
    ".txt": "csv",
}
CONTOUR_FORMATS = {".geojson": "geojson", ".csv": "csv", ".svg": "svg"}
#: For -o, of the tasks that can write curves. The others write `RASTER_FORMATS`.
CURVE_TASKS = {"contours": CONTOUR_FORMATS, "ridges": RASTER_FORMATS | CONTOUR_FORMATS}
READABLE = "PNG, TIFF, JPEG, BMP, PGM, PPM, WebP, GIF, NIfTI, FITS, DICOM, MRC, .npy or .csv"

# The format, the offset of its signature, and the forms that the signature takes.
_SIGNATURES = (
    # First, since the bytes before this signature may be a TIFF header.
    ("dicom", 128, (b"DICM",)),
    ("png", 0, (b"\x89PNG\r\n\x1a\n",)),
    ("jpg", 0, (b"\xff\xd8\xff",)),
    ("tif", 0, (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")),
    ("npy", 0, (b"\x93NUMPY",)),
    ("fits", 0, (b"SIMPLE  =",)),
    ("nifti", 344, (b"n+1\0", b"ni1\0")),
    ("nifti", 4, (b"n+2\0", b"ni2\0")),
    ("gif", 0, (b"GIF87a", b"GIF89a")),
    ("webp", 8, (b"WEBPVP8",)),
    ("mrc", 208, (b"MAP \x44", b"MAP \x11", b"MAP \0", b"MAP\0")),
    ("nifti", 0, ((348).to_bytes(4, "little"), (348).to_bytes(4, "big"))),  # Or its forerunner.
)
# Two letters, with which a table's heading may begin too.
_SHORT_SIGNATURES = {b"BM": "bmp"} | {b"P%c" % kind: "netpbm" for kind in b"123456f"}
_UNSIGNED = {".csv": "csv", ".tsv": "csv", ".txt": "csv", ".dcm": "dicom", ".mrc": "mrc"}
_START_BYTES = 348


def split_name(path: Path) -> tuple[str, str]:
    """Return a file's stem and suffix, where ``.nii.gz`` is one suffix."""
    if path.suffix.lower() in (".gz", ".fz"):
        inner = Path(path.stem)
        return inner.stem, inner.suffix + path.suffix
    return path.stem, path.suffix


def suffix_of(path: Path) -> str:
    return split_name(path)[1].lower()


def open_unpacked(path: Path) -> gzip.GzipFile | io.BufferedReader:
    with path.open("rb") as file:
        is_gzipped = file.read(2) == b"\x1f\x8b"
    return gzip.GzipFile(path) if is_gzipped else path.open("rb")


def half_of_pair(path: Path, suffix: str) -> Path:
    """The ``.hdr`` or ``.img`` of the NIfTI pair to which `path` belongs."""
    stem, own = split_name(path)
    names = (stem + (end.upper() if own.isupper() else end) for end in (suffix, suffix + ".gz"))
    plain, packed = map(path.with_name, names)
    return packed if packed.exists() and (len(own) > 4 or not plain.exists()) else plain


def header_file(path: Path) -> Path:
    is_half = suffix_of(path).startswith(".img") and half_of_pair(path, ".hdr").exists()
    return half_of_pair(path, ".hdr") if is_half and path.exists() else path


def identify(path: Path) -> str | None:
    """Return the format of what a file holds. Its name counts only where there is no signature."""
    start = b""
    with open_unpacked(header_file(path)) as file, suppress(gzip.BadGzipFile, EOFError, zlib.error):
        start = file.read(_START_BYTES)
    kind = _by_signature(start)
    if isinstance(file, gzip.GzipFile) or header_file(path) != path:
        return kind if kind in ("nifti", "fits", "mrc") else None
    return kind or _UNSIGNED.get(suffix_of(path), _SHORT_SIGNATURES.get(start[:2]))


def _by_signature(start: bytes) -> str | None:
    return next((kind for kind, at, forms in _SIGNATURES if start.startswith(forms, at)), None)
