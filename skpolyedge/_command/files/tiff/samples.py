"""What the samples of a TIFF page mean."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TiffPage

from skpolyedge._command.files.exif import RESOLUTION_UNITS
from skpolyedge._command.files.geometry import Geometry
from skpolyedge._command.files.page import Colour, Page, both, from_palette, upright
from skpolyedge._command.files.tiff import geotiff

_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_COLOURS: dict[tuple[int, int], Colour] = {
    (PHOTOMETRIC.MINISBLACK, 1): "grey",
    (PHOTOMETRIC.MINISWHITE, 1): "grey",
    (PHOTOMETRIC.PALETTE, 1): "grey",
    (PHOTOMETRIC.RGB, 3): "rgb",
    (PHOTOMETRIC.YCBCR, 3): "rgb",  # The JPEG decoder has converted it.
    (PHOTOMETRIC.SEPARATED, 4): "cmyk",
}


def interpret(
    page: TiffPage, samples: NDArray[Any], valid: NDArray[np.bool_] | None, *, is_measured: bool
) -> Page:
    """Give meaning to the (M, N, samples) that a page stores.

    If they are `is_measured`, as in microscopy and on maps, then a palette, min-is-white and an
    orientation say only how to display them. Those are not applied, but go with the result.
    """
    geometry, nodata = _geometry(page), geotiff.read_nodata(page)
    if page.compression == COMPRESSION.LERC and not nodata and np.isnan(samples).any():
        nodata = (np.nan,)
    is_on_a_map = bool(geometry.geotiff or nodata)
    orientation = page.tags.valueof("Orientation")
    if not (is_measured or is_on_a_map):
        samples, geometry = upright(samples, orientation), geometry.upright(orientation)
        valid = None if valid is None else upright(valid, orientation)
    elif orientation in range(2, 9):
        geometry = replace(geometry, orientation=int(orientation))
    bits = None
    if samples.dtype.kind == "b":
        samples, bits = samples.astype(np.uint8), 1
    elif samples.dtype.kind == "u" and np.max(page.bitspersample) < 8 * samples.itemsize:
        # Unequal widths, as in RGB565, have been scaled to the dtype.
        bits = page.bitspersample if isinstance(page.bitspersample, int) else None

    alpha, premultiplied = None, False
    for index, meaning in enumerate(page.extrasamples, -len(page.extrasamples)):
        if meaning in _ALPHAS:
            alpha, samples = samples[..., index], np.delete(samples, index, axis=-1)
            premultiplied = meaning == EXTRASAMPLE.ASSOCALPHA
            break

    colour = _COLOURS.get((page.photometric, samples.shape[-1]), "channels")
    pixels = samples[..., 0] if samples.shape[-1] == 1 else samples
    options: dict[str, Any] = {"extratags": geotiff.band_tags(page)}
    if page.shaped[0] > 1:
        options["planarconfig"] = "separate"
    for photometric, n_colours in ((PHOTOMETRIC.RGB, 3), (PHOTOMETRIC.SEPARATED, 4)):
        if page.photometric == photometric and samples.shape[-1] > n_colours:  # As near infrared.
            options["photometric"] = photometric.name.lower()
    image = Page(pixels, colour, alpha, bits, _profile(page), nodata, valid, geometry, options)
    if page.photometric == PHOTOMETRIC.PALETTE:
        if not is_measured:  # A scanned map's palette is its colours.
            return _apply_palette(image, page.colormap)
        if bits is None and getattr(page.colormap, "shape", None) == (3, 2**image.depth):
            options |= {"photometric": "palette", "colormap": page.colormap}
    if alpha is not None and premultiplied:
        opacity = np.where(alpha > 0, alpha / image.full_scale, 1)
        image = image.with_values((samples / opacity[..., np.newaxis]).reshape(pixels.shape))
    if page.photometric == PHOTOMETRIC.MINISWHITE and "PhotometricInterpretation" in page.tags:
        if is_measured or is_on_a_map:
            return replace(image, tiff_options=options | {"photometric": "miniswhite"})
        white = {"u": image.full_scale, "i": -1, "f": 1}[pixels.dtype.kind]
        image = replace(image, pixels=white - image.pixels)
    return image


def _geometry(page: TiffPage) -> Geometry:
    geometry = Geometry()
    fractions = [page.tags.valueof(name) for name in ("XResolution", "YResolution")]
    if None not in fractions:
        try:
            across, down = (top / bottom if top else 0 for top, bottom in fractions)
            unit = RESOLUTION_UNITS.get(page.tags.valueof("ResolutionUnit", 2), "")
            geometry = Geometry.from_resolution(across, down, unit)
        except (TypeError, ValueError, ZeroDivisionError):
            warnings.warn("its damaged resolution is dropped", stacklevel=2)
    return replace(geometry, geotiff=geotiff.position_tags(page))


def _profile(page: TiffPage) -> bytes | None:
    profile = page.tags.valueof("InterColorProfile")
    if profile is None or isinstance(profile, bytes):
        return profile
    warnings.warn("its damaged colour profile is dropped", stacklevel=2)
    return None


def _apply_palette(indexed: Page, colormap: NDArray[Any] | None) -> Page:
    if colormap is None:
        raise ValueError("the file is damaged: its palette is missing")
    # Every palette is stored in 16 bits, but most hold 8, times 1, 256 or 257.
    palette = colormap.T
    for factor in (257, 256, 1):
        if not (palette % factor).any() and palette.max() <= 255 * factor:
            palette = (palette // factor).astype(np.uint8)
            break
    pixels, colour = from_palette(indexed.pixels, palette)
    profile = indexed.profile if colour == "rgb" else None
    valid = both(indexed.valid, indexed.measured()) if indexed.nodata else indexed.valid
    image = Page(pixels, colour, profile=profile, valid=valid, geometry=indexed.geometry)
    if indexed.alpha is None:
        return image
    alpha = image.with_values(indexed.alpha * (image.full_scale / indexed.full_scale)).pixels
    return replace(image, alpha=alpha)
