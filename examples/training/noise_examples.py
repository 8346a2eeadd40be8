"""Examples for the noise model: the features of a picture's patches, and the truth about each."""

from collections.abc import Iterator
from pathlib import Path

import noise_scenes
import noise_sensors as sensors
import numpy as np
from canvas import Array, log_uniform
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from skpolyedge._noise.colour import Colour, principal_components, weighted_sum
from skpolyedge._noise.features import Plane, describe
from skpolyedge._noise.network import NUM_PATCHES
from skpolyedge._noise.survey import PATCH
from skpolyedge._noise.windows import bridged

#: The columns that follow the features.
TRUTHS = "level", "dark", "bright", "ratio", "is_clean", "overall", "brightness", "row", "column"
_WIDE, _ACROSS = PATCH + 8, 8  # Patches are cut from wider ones, at any phase of a JPEG's blocks.
_USES = 6  # Of each picture.


def _side_by_side(patches: Array) -> Array:
    """``(..., patch, row, column)`` as ``(..., row, column)``."""
    *channels, _, side, _ = patches.shape
    grid = patches.reshape(*channels, -1, _ACROSS, side, side)
    return grid.swapaxes(-3, -2).reshape(*channels, -1, _ACROSS * side)


def _cut(mosaic: Array, shifts: Array) -> Array:
    corners = np.array(np.divmod(np.arange(NUM_PATCHES), _ACROSS)) * _WIDE + shifts
    return sliding_window_view(mosaic, (PATCH, PATCH), (-2, -1))[..., *corners, :, :].copy()


def _sampled(rng: np.random.Generator, picture: Array) -> tuple[Array, Array]:
    """Patches side by side, and where in the frame each pixel is."""
    side = int(len(picture) * min(rng.uniform(0.5, 1.5), 1))
    corners = rng.integers(0, max(side - _WIDE, 1), (2, NUM_PATCHES))
    origin = rng.integers(0, len(picture) - max(side, _WIDE) + 1, (2, 1))
    patches = sliding_window_view(picture, (_WIDE, _WIDE), (0, 1))[*(corners + origin)]
    places = (corners[..., None, None] + np.indices((_WIDE, _WIDE))[:, None]) / side
    return _side_by_side(patches.swapaxes(0, 1)), _side_by_side(np.float32(places))


def _holes(rng: np.random.Generator) -> Array:
    """NaN where pixels are missing: at random, in areas, on a lattice or beyond a narrow frame."""
    shape, kind = (NUM_PATCHES, PATCH, PATCH), rng.random()
    rows, columns = np.indices(shape[1:])
    if kind < 0.55:
        missing = rng.random(shape) < rng.choice([rng.uniform(0, 0.9), rng.uniform(0.7, 0.94)])
    elif kind < 0.75:
        field = ndimage.gaussian_filter(
            rng.normal(size=shape), log_uniform(rng, 0.8, 6), axes=(1, 2)
        )
        missing = field > field.std() * rng.uniform(-0.5, 2)
    elif kind < 0.87:
        step = rng.integers(2, 5)
        lattices = rows % step, (rows + columns) % step, rows % step + columns % step
        missing = (lattices[rng.integers(3)] == 0) ^ (rng.random() < 0.5)
    else:
        height, width = rng.integers(12, 33), rng.choice([32, rng.integers(12, 33)])
        missing = (abs(rows - 15.6) > height / 2) | (abs(columns - 15.6) > width / 2)
    return np.where(missing, np.float32(np.nan), np.float32(0))


def _exposed(
    rng: np.random.Generator, clean: Array, places: Array, is_photograph: bool, is_hard: bool
) -> sensors.Exposure:
    is_camera = rng.random() < (0.24 if is_photograph else 0.04)
    is_grey = rng.random() < (0.25 if is_camera else 0.75)
    mix = np.float32([rng.choice([[0.3, 0.59, 0.11], rng.dirichlet([0.5] * 3)])])
    if not is_camera and is_grey:
        clean = np.tensordot(mix, clean, 1)
    elif not is_camera and rng.random() < 0.25:  # Dyes, each of which shows something else.
        clean = np.stack([clean[0], clean[1, ::-1], clean[2, :, ::-1]][: rng.integers(2, 4)])
    clean = (clean - clean.min()) / (np.ptp(clean) + 1e-4)
    if not is_photograph and not is_camera and rng.random() < 0.09:
        image = np.round(clean * 255) / 255 if rng.random() < 0.5 else clean
        return sensors.Exposure(image, 0 * image)

    if is_photograph:
        level = log_uniform(rng, 0.004, 0.3 if rng.random() < 0.7 else 0.04)
    else:
        level = log_uniform(rng, *((0.008, 1) if rng.random() < 0.9 else (3e-5, 0.008)))
    if is_camera:
        image, noise, *_ = sensors.camera(rng, clean, places, max(level, 0.006))
        if is_hard and rng.random() < 0.7:
            clean = image - noise
            image = clean + (noise := sensors.left_near_detail(rng, clean, noise))
        parts = (np.tensordot(mix, part, 1) if is_grey else part for part in (image, noise))
        return sensors.stored(rng, sensors.Exposure(*parts), 0.55)
    sensor = rng.choice([sensors.additive, sensors.photons, sensors.speckle], p=[0.73, 0.24, 0.03])
    return sensors.stored(rng, sensor(rng, clean, places, level), 0.05 if is_grey else 0.15)


def _examples(
    rng: np.random.Generator, picture: Array, is_photograph: bool, is_hard: bool
) -> Iterator[Array]:
    """``(patch, feature and truth)``, for a grey exposure or for three planes of a coloured one."""
    clean, places = _sampled(rng, picture)
    exposure = _exposed(rng, clean, places, is_photograph, is_hard)
    shifts = rng.integers(1, 8, (2, NUM_PATCHES))
    image, noise = _cut(exposure.image, shifts), _cut(exposure.noise, shifts)
    before = None if exposure.before is None else _cut(exposure.before, shifts)
    if rng.random() < 0.05:  # Painted over, as by a label or a frame.
        heights = rng.integers(0, 60, (NUM_PATCHES, 1, 1)) * (
            rng.random((NUM_PATCHES, 1, 1)) < rng.random()
        )
        is_painted = np.arange(PATCH)[:, None] < heights
        image = np.where(is_painted, rng.choice([image.min(), image.max(), image.mean()]), image)
        noise = np.where(is_painted, np.nan, noise)
    if rng.random() < 0.12:
        image = image + _holes(rng)
    centres, colour = _cut(places, shifts).mean((2, 3)), Colour.of(image)
    mixtures = np.eye(len(image))[rng.permutation(len(image))[:2]]
    if colour:
        levels = np.sqrt(np.mean(np.nan_to_num(noise) ** 2, (1, 2, 3))) + 1e-4
        filled = np.float32(bridged(image))
        axis = principal_components(filled, levels, 4)[1][rng.integers(len(image))]
        mixtures = [*mixtures, axis * levels.min() / levels]
    for weights in mixtures:
        plane = Plane.of(weighted_sum(image, weights))
        if len(plane.used) < 3:
            continue
        features, units = describe(plane, colour.beside(weights) if colour else None)
        added = weighted_sum(noise, weights)
        truths = _levels(plane, added, exposure.is_even)
        if before is not None:
            truths = np.minimum(truths, _levels(plane, weighted_sum(before, weights), False))
        overall = np.sqrt(np.mean(truths[0] ** 2))
        even = np.nan_to_num(added) / (
            np.nan_to_num(added).std((1, 2), keepdims=True) + 0.3 * overall + 1e-12
        )
        columns = np.broadcast_arrays(
            *np.log(truths + 1e-12) - units,
            np.log(sensors.effective_ratio(_side_by_side(even))),
            not exposure.noise.any(),
            np.log(overall + 1e-12) - units,
            np.nanmean(plane.brightness, 1),
            *centres[:, plane.used],
        )
        rows = np.column_stack([features, *columns])
        yield np.float16(rows[np.arange(NUM_PATCHES) % len(rows)])


def _levels(plane: Plane, noise: Array, is_even: bool) -> Array:
    """``(3, patch)``: the noise of each whole patch, and of its darkest and brightest blocks."""
    squares = noise[plane.used, 1:-1, 1:-1] ** 2
    counted = np.float32(~np.isnan(squares) & plane.windows.known)
    squares = np.nan_to_num(squares) * counted
    overall = squares.sum() / (counted.sum() + 1e-9)
    if is_even:
        return np.full((3, len(squares)), np.sqrt(overall))
    sums, counts = (
        np.array([plane.windows.mean(part), *plane.ends(plane.windows.blocks(part))])
        for part in (squares, counted)
    )
    return np.sqrt((sums + 1e-3 * overall) / (counts + 1e-3))


def examples(seed: int, num_pictures: int, photographs: Path, is_hard: bool) -> Array:
    """``(example, patch, feature and truth)``. In a hard set, scenes and noise are more alike."""
    rng, made = np.random.default_rng(seed), []
    for index in range(num_pictures):
        if index % 2:
            picture = noise_scenes.photographed(rng, photographs)
        elif is_hard and index % 8:
            picture = noise_scenes.noise_like(rng, photographs)
        else:
            picture = noise_scenes.painted(rng)
        is_photograph = bool(index % 2 or (is_hard and index % 8))
        for _ in range(_USES):
            made += _examples(rng, picture, is_photograph, is_hard)
    return np.array(made)
