"""Varied copies of parts of the patches, each solved afresh.

Three drawings are few, and the network would learn them by heart. So no two copies are alike in
shape, tone, sharpness or noise.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import Noise
from skpolyedge._nn.layers import Singles
from skpolyedge._objects.targets import BORDER
from skpolyedge._simd.threads import Threads
from skpolyedge._teaching.features import flipped, flipped_inputs, network_inputs
from skpolyedge._teaching.patches import Patch
from skpolyedge._teaching.targets import WEIGHT, band

SIDE = 112
_ON_EDGES = 0.6  # The share of the copies that are centred near an edge, or near a stroke.
_PLAIN = 0.15  # The share that is not warped, since interpolation changes the finest speckle.
_ALONE, _SATURATED = 0.4, 0.15  # The shares that are measured as whole images, and clipped.
# Each is the largest factor, or the deviation, by which a copy differs.
_ZOOM, _STRETCH, _BEND = 1.45, 1.2, 2.5
_GAMMA, _CONTRAST, _SHIFT, _SHADE, _TINT = 1.6, 1.5, 0.08, 0.06, 0.15
_SPECKS, _SPECK = 0.15, 16.0  # The share with something far brighter out of sight, and how much.
_BLUR, _NOISE, _MISJUDGED = 1.2, 0.06, 1.5


@dataclass(frozen=True)
class Copy:
    inputs: Singles  # (component, input, row, column)
    truths: Singles  # The band round the edges, the inside, the core, and the weight of each pixel.

    def crop(self, side: int, rng: np.random.Generator) -> "Copy":
        """In a random place and flip."""
        top, left, flip = rng.integers([SIDE - side + 1, SIDE - side + 1, 8])
        place = ..., slice(top, top + side), slice(left, left + side)
        return Copy(flipped_inputs(self.inputs, flip)[place], flipped(self.truths, flip)[place])


class Augmenter:
    def __init__(self, patches: list[Patch], *, leaves_out: bool) -> None:
        self._patches = patches
        self._usable = [patch.is_drawn & ~patch.is_left_out for patch in patches]
        if not (leaves_out and any(map(np.any, self._usable))):
            self._usable = [patch.is_drawn for patch in patches]
        anywhere = [np.flatnonzero(usable) for usable in self._usable]
        maps = [patch.targets for patch in patches]
        marks = [each[WEIGHT] == 1 if np.ptp(each[WEIGHT]) else each[BORDER] < 1 for each in maps]
        near = [np.flatnonzero(a & b) for a, b in zip(self._usable, marks, strict=True)]
        self._centres = anywhere, near if any(map(len, near)) else anywhere

    def __call__(self, rng: np.random.Generator, threads: Threads) -> Copy:
        centres = self._centres[int(rng.random() < _ON_EDGES)]
        # A patch with little in it still shows what another image is like.
        chances = np.sqrt([len(places) for places in centres])
        index = rng.choice(len(centres), p=chances / chances.sum())
        patch, usable = self._patches[index], self._usable[index]
        centre = np.unravel_index(rng.choice(centres[index]), usable.shape)
        places, zoom = _warp(np.array(centre), np.array(usable.shape), rng)

        def sampled(plane: NDArray[Any], order: int) -> NDArray[Any]:
            return scipy.ndimage.map_coordinates(plane, places, order=order, mode="reflect")

        order = int(rng.random() < 0.6)
        values = np.stack([sampled(plane, order) for plane in np.moveaxis(patch.values, -1, 0)], -1)
        values, noises = _retouched(values.astype(float), patch.noises, rng)
        if patch.is_hole.any():
            values[sampled(patch.is_hole, 0)] = np.nan
        distances, inside, core, weight = (sampled(plane, 1) for plane in patch.targets)
        truths = np.stack([band(distances * zoom), inside, core, weight * sampled(usable, 0)])
        return Copy(network_inputs(values, noises, threads), truths.astype(np.float32))


def _factor(largest: float, rng: np.random.Generator) -> float:
    return float(largest ** rng.uniform(-1, 1))


def _field(knots: int, count: int, rng: np.random.Generator) -> Floats:
    """`count` smooth random maps with a deviation of 1."""
    bells = np.exp(-((np.linspace(0, knots - 1, SIDE)[:, None] - np.arange(knots)) ** 2))
    bells /= np.linalg.norm(bells, axis=1, keepdims=True)
    return bells @ rng.normal(size=(count, knots, knots)) @ bells.T


def _warp(centre: Floats, shape: Floats, rng: np.random.Generator) -> tuple[Floats, float]:
    """Where each pixel of a copy lies in the patch, and by how much that enlarges it."""
    grid = np.indices((SIDE, SIDE)) - SIDE // 2
    inset = np.minimum(SIDE // 3, shape // 2)
    centre = (centre + rng.integers(-SIDE // 4, SIDE // 4, 2)).clip(inset, shape - inset)
    if rng.random() < _PLAIN:
        return grid + centre[:, None, None], 1.0

    def rotation() -> Floats:
        angle = rng.uniform(0, 2 * np.pi)
        return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])

    zoom, stretch = _factor(_ZOOM, rng), _factor(_STRETCH, rng)
    matrix = rotation() @ np.diag([stretch, 1 / stretch]) @ rotation() / zoom
    bent = grid + _field(6, 2, rng) * rng.uniform(0, _BEND)
    return np.tensordot(matrix, bent, 1) + centre[:, None, None], zoom


def _retouched(
    values: Floats, noises: list[Noise], rng: np.random.Generator
) -> tuple[Floats, list[Noise]]:
    """Another tone, light, tint, sharpness and noise, and a rough guess at what noise is left."""
    count, kept = len(noises), 1.0
    if rng.random() < 0.3:
        blur = rng.uniform(0.4, _BLUR)
        soft = scipy.ndimage.gaussian_filter(values, (blur, blur, 0))
        values, kept = (soft, 0.3 / blur) if rng.random() < 0.6 else (2 * values - soft, 1.5)
    # A curve through the median, whose slope changes by about the square of a gamma over the range.
    bend = 2 * np.log(_factor(_GAMMA, rng)) + 1e-6
    middle = values[..., 0].clip(-0.6, 0.6)
    values[..., 0] += (np.expm1(bend * middle) / bend - middle) * np.cosh(bend / 2) ** -1
    gain = _factor(_CONTRAST, rng)
    values = values @ (gain * (np.eye(count) + rng.normal(0, _TINT, (count,) * 2) * (count > 1)))
    shade = _field(3, 2, rng)[..., None] * _SHADE * rng.random()
    values = values * (1 + 3 * shade[0]) + shade[1] + rng.normal(0, _SHIFT, count)

    if rng.random() < _ALONE:
        # An image is measured by its own median and range, which change with what it shows.
        low, median, high = np.quantile(values[::3, ::3], (0.001, 0.5, 0.999), (0, 1))
        share, spread = rng.random(), np.clip(np.max(high - low), 0.1, None)
        values, gain = (values - share * median) / spread**share, gain / spread**share
    if rng.random() < _SATURATED:
        values[..., 0] = values[..., 0].clip(
            None, np.quantile(values[::3, ::3, 0], rng.uniform(0.8, 1))
        )

    white = coarse = 0.0
    if rng.random() < 0.5:
        white = coarse = _NOISE * rng.random() ** 2
        speckle = rng.normal(0, white, values.shape)
        if rng.random() < 0.4:
            speckle, coarse = scipy.ndimage.uniform_filter(speckle, (2, 2, 1)) * 2, 2 * white
        values += speckle
    error = _factor(_MISJUDGED, rng)
    guesses, wider = [], _SPECK ** (rng.random() * (rng.random() < _SPECKS))
    for noise in noises:
        sigma = np.hypot(noise.sigma * gain * kept, white) * error
        effective = np.hypot(noise.effective * gain * kept**0.5, coarse) * error
        effective, spread = np.maximum(effective, sigma), wider * noise.spread
        guesses.append(replace(noise, spread=spread, sigma=sigma, effective=effective))
    return values, guesses
