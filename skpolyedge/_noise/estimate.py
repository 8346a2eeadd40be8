"""Put the measurements together, for all the channels of an image."""

import math

import numpy as np

from skpolyedge._input.image import Image
from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import Noise, PositionMap
from skpolyedge._noise.bands import QUARTER, Bands
from skpolyedge._noise.bayer import warn_of_mosaic
from skpolyedge._noise.blends import Blends, measure_blends
from skpolyedge._noise.channel import Channel, given_channel, measure_channel
from skpolyedge._noise.differences import is_skewed
from skpolyedge._noise.fill import fill_values
from skpolyedge._noise.flat import repeated_grain
from skpolyedge._noise.frame import Frame
from skpolyedge._noise.outliers import measure_impulses
from skpolyedge._noise.survey import (
    Starts,
    content,
    misses_content,
    patch_starts,
    split_patches,
    survey,
)


def noise_of(image: Image, sigma: tuple[float, ...] | None = None, *, fitted: bool = True) -> Noise:
    """The noise of a NumPy image or volume."""
    shape = image.shape[:-1]
    starts: Starts | None = patch_starts(shape)
    mosaic = survey(image, starts)
    if misses_content(mosaic, math.prod(shape)):
        part = content(image)
        mosaic, shape, starts = survey(part), part.shape[:-1], None
    return measure_noise(mosaic, shape, starts, sigma, fitted).with_sigma_map(image.sigma_map)


def measure_noise(
    mosaic: Image,
    shape: tuple[int, ...],
    starts: Starts | None,
    sigma: tuple[float, ...] | None,
    fitted: bool = True,
) -> Noise:
    """Measure the `survey` of an image whose pixel axes are `shape`.

    Without `starts`, the noise is taken to be the same all over the frame. A map of sigma stands
    for white noise, and only its root mean square is kept; see `with_sigma_map`.
    """
    if mosaic.sigma_map is not None:
        sigma = _root_mean_squares(mosaic.sigma_map)
    values = mosaic.floats()
    rim = np.concatenate([values[..., [0, -1], :, :].ravel(), values[..., [0, -1], :].ravel()])
    patches = split_patches(values)
    fill = fill_values(patches, rim)
    if fill:
        patches[np.isin(patches, fill)] = np.nan
    impulses = tuple(measure_impulses(channel) for channel in patches)

    offset, spread = np.transpose([_offset_and_spread(channel) for channel in patches])
    spread[spread == 0] = spread.max() or 1.0
    patches -= offset[:, None, None, None]
    patches /= spread[:, None, None, None]
    patches = patches.clip(-1e6, 1e6, out=patches).astype(np.float32)
    if len(patches) == 1 and len(shape) == 2:
        warn_of_mosaic(patches[0])

    missing = np.isnan(patches)
    has_bands = min(patches.shape[2:]) >= QUARTER and not missing.all((1, 2, 3)).any()
    grain = repeated_grain(patches[0]) if has_bands else 1
    bands = [Bands.of(channel, grain) if has_bands else None for channel in patches]
    overlap = max(len(patches[0]) * max(patches[0, 0].size, 4 * QUARTER**2) / math.prod(shape), 1)
    frame = Frame(shape, starts) if starts else None
    if sigma is None:
        pairs = zip(patches, bands, strict=True)
        channels = [measure_channel(*pair, grain, overlap, frame) for pair in pairs]
    elif mosaic.sigma_map is None:
        triples = zip(patches, bands, np.divide(sigma, spread), strict=True)
        channels = [given_channel(p, b, grain, overlap, level) for p, b, level in triples]
    else:
        channels = [Channel(level, level) for level in np.divide(sigma, spread)]

    blends = Blends.unblended(len(patches))
    # Blending would spread a hole in one channel to the others.
    if has_bands and len(patches) > 1 and (missing == missing[0]).all():
        blends = measure_blends(patches, [b for b in bands if b], channels, overlap)
    measured = np.array([channel.sigma for channel in channels]) * spread
    return Noise(
        offset,
        spread,
        measured if sigma is None else np.broadcast_to(sigma, len(patches)).copy(),
        np.array([channel.effective for channel in channels]) * spread,
        tuple(channel.growth for channel in channels),
        *blends,
        position=_position_map(channels, frame),
        impulses=impulses,
        fill=fill,
        is_skewed=any(map(is_skewed, patches)),
    )


def _root_mean_squares(sigma_map: Floats) -> tuple[float, ...]:
    levels = np.asarray(sigma_map, float).reshape(-1, sigma_map.shape[-1])
    largest = levels.max() or 1.0
    return tuple(largest * np.sqrt(np.mean((levels / largest) ** 2, 0)))


def _position_map(channels: list[Channel], frame: Frame | None) -> PositionMap | None:
    if frame is None or all(channel.grid is None for channel in channels):
        return None
    grids = np.broadcast_arrays(*(1.0 if c.grid is None else c.grid for c in channels))
    return PositionMap(np.stack(grids, -1).astype(np.float32), places=frame.places())


def _offset_and_spread(patches: Floats) -> tuple[float, float]:
    # A symmetric handful of each patch is enough, unless it misses a small object.
    few = patches[:, 3::8, 3::8], patches[:, -4::-8, -4::-8]
    for values in np.concatenate([part.ravel() for part in few]), patches.ravel():
        values = np.sort(values[~np.isnan(values)])
        if len(values):
            outliers = len(values) // 1000
            spread = values[-1 - outliers] - values[outliers]
            if spread > 0 and len(values) >= 1000:
                break
    if not len(values):
        return 0.0, 0.0
    return float(values[len(values) // 2]), float(spread or values[-1] - values[0])
