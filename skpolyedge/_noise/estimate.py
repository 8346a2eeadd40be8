"""Put the measurements together, for all the channels of an image."""

import math

import numpy as np

from skpolyedge._input.image import Image
from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import Noise, PositionMap
from skpolyedge._noise.bayer import warn_of_mosaic
from skpolyedge._noise.channel import Patches
from skpolyedge._noise.fill import fill_values
from skpolyedge._noise.laws import Channel
from skpolyedge._noise.light import is_skewed
from skpolyedge._noise.outliers import measure_impulses
from skpolyedge._noise.survey import (
    Frame,
    Starts,
    content,
    misses_content,
    patch_starts,
    split_patches,
    survey,
)


def noise_of(
    image: Image,
    sigma: tuple[float, ...] | None = None,
    *,
    fitted: bool = True,
    cautious: bool = True,
    warns: bool = True,
) -> Noise:
    """The noise of a NumPy image or volume. Unless `fitted`, no network has a say.

    Where detail cannot be told from noise, a `cautious` estimate is low, and `warns` of that.
    The other is high, and is for a caller that only needs a unit and erases nothing.
    """
    shape = image.shape[:-1]
    starts: Starts | None = patch_starts(shape)
    mosaic = survey(image, starts)
    if misses_content(mosaic, math.prod(shape)):
        part = content(image)
        mosaic, shape, starts = survey(part), part.shape[:-1], None
    noise = measure_noise(mosaic, shape, starts, sigma, fitted, cautious, warns)
    return noise.with_sigma_map(image.sigma_map)


def measure_noise(
    mosaic: Image,
    shape: tuple[int, ...],
    starts: Starts | None,
    sigma: tuple[float, ...] | None,
    fitted: bool,
    cautious: bool,
    warns: bool,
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

    surveyed = Patches(patches, shape, starts, fitted, cautious)
    given = [None] * len(patches) if sigma is None else np.divide(sigma, spread).tolist()
    if mosaic.sigma_map is None:
        channels, doubts = zip(*map(surveyed.channel, range(len(given)), given), strict=True)
        unsure = [(doubt, unit) for doubt, unit in zip(doubts, spread, strict=True) if doubt]
        if unsure and warns:
            unsure[0][0].warn(unsure[0][1])
    else:
        channels = tuple(Channel(level, level) for level in np.divide(sigma or 0, spread))

    measured = np.array([channel.sigma for channel in channels]) * spread
    return Noise(
        offset,
        spread,
        measured if sigma is None else np.broadcast_to(sigma, len(patches)).copy(),
        np.array([channel.effective for channel in channels]) * spread,
        tuple(channel.dependence for channel in channels),
        *surveyed.components(channels, is_blind=sigma is None),
        position=_position_map(channels, surveyed.frame),
        impulses=impulses,
        fill=fill,
        is_skewed=any(map(is_skewed, patches)),
    )


def _root_mean_squares(sigma_map: Floats) -> tuple[float, ...]:
    levels = np.asarray(sigma_map, float).reshape(-1, sigma_map.shape[-1])
    largest = levels.max() or 1.0
    return tuple(largest * np.sqrt(np.mean((levels / largest) ** 2, 0)))


def _position_map(channels: tuple[Channel, ...], frame: Frame) -> PositionMap | None:
    if not frame.middles or all(channel.grid is None for channel in channels):
        return None
    grids = np.broadcast_arrays(*(1.0 if c.grid is None else c.grid for c in channels))
    places = tuple(
        np.interp(np.arange(size), line, np.arange(len(line))).astype(np.float32)
        for size, line in zip(frame.shape, frame.middles, strict=True)
    )
    return PositionMap(np.stack(grids, -1).astype(np.float32), places=places)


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
