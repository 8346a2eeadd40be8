"""Sensors for the noise model, which must know just what each one adds.

They act on patches laid side by side, as ``(channel, row, column)`` from 0 to 1.
"""

import io
from typing import NamedTuple

import numpy as np
from canvas import Array, log_uniform
from PIL import Image
from scipy import fft, ndimage


class Exposure(NamedTuple):
    image: Array
    noise: Array
    is_even: bool = False  # Whether every pixel has the same level.
    before: Array | None = None  # The noise before compression, whose own errors are no noise.


def _normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    return rng.standard_normal(shape, np.float32)


def _blurred(values: Array, widths: float | Array) -> Array:
    return ndimage.gaussian_filter(values, widths, axes=(1, 2), truncate=3.5)


def _enlarged(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    factor = rng.choice([2, 2, 3, 4, rng.uniform(1.2, 4)])
    small = _normal(rng, (shape[0], *(int(n / factor) + 1 for n in shape[1:])))
    method, box = Image.Resampling(rng.integers(4)), (0, 0, shape[2] / factor, shape[1] / factor)
    return np.stack([Image.fromarray(plane).resize(shape[:0:-1], method, box) for plane in small])


def _grain(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Noise of unit variance: white, or correlated by a lens, a scan, resampling or tomography."""
    noise, kind = _normal(rng, shape), rng.random()
    if kind < 0.58:
        return noise
    if kind < 0.6:
        noise = np.float32(rng.laplace(size=shape) if kind < 0.59 else rng.uniform(-1, 1, shape))
    elif kind < 0.67:
        noise = _enlarged(rng, shape)
    elif kind < 0.69:
        noise = _blurred(noise, rng.permutation([0, log_uniform(rng, 0.4, 1.5)]))
    elif kind < 0.72:
        noise = _blurred(noise, width := log_uniform(rng, 0.5, 1.2))
        noise -= rng.uniform(0.3, 0.9) * _blurred(noise, 2 * width)
    else:
        widths = (0.35, 1.3) if kind < 0.93 else (1.3, 4)
        noise = _blurred(
            noise, log_uniform(rng, *widths) * rng.lognormal(0, rng.choice([0, 0.15]), 2)
        )
        noise += rng.choice([0, log_uniform(rng, 0.05, 1)]) * noise.std() * _normal(rng, shape)
    if len(noise) > 1 and rng.random() < 0.3:
        noise += rng.uniform(0.3, 2) * noise.mean(0)
    return noise / noise.std()


def _unevenness(rng: np.random.Generator, places: Array) -> Array:
    """A gain that varies across the frame: a slope, a vignette or the tiles of a mosaic."""
    kind, centre = rng.integers(3), rng.uniform(0.2, 0.8, (2, 1, 1))
    if kind == 0:
        field = np.tensordot(rng.normal(size=2), places, 1)
    elif kind == 1:
        field = ((places - centre) ** 2).sum(0) * rng.choice([1, 1, -1])
    else:
        field = rng.random((2, 2))[*(places > centre).astype(int)]
    field = (field - field.min()) / (np.ptp(field) or 1)
    gain = 1 + field * (log_uniform(rng, 1.5, 6) - 1)
    return np.float32(gain / gain.mean())


def additive(rng: np.random.Generator, clean: Array, places: Array, level: float) -> Exposure:
    noise, kind = _grain(rng, clean.shape) * level, rng.random()
    noise *= np.float32(rng.lognormal(0, rng.choice([0, 0.3]), (len(clean), 1, 1)))
    if kind < 0.15:
        gain = np.sqrt(clean + log_uniform(rng, 0.01, 0.5))
        noise *= gain / gain.mean()
    elif kind < 0.2:
        noise *= np.exp(rng.normal(0, 0.7) * (clean - 0.5) + rng.normal(0, 1) * (clean - 0.5) ** 2)
    elif kind < 0.29:
        noise *= _unevenness(rng, places)
    elif kind < 0.33:  # The magnitude of a complex signal, as in MRI.
        image = np.hypot(clean + noise, noise[:, ::-1, ::-1])
        return Exposure(image, image - np.hypot(clean, 1.25 * level * np.exp(-clean / level / 2)))
    return Exposure(clean + noise, noise, kind >= 0.33)


def photons(rng: np.random.Generator, clean: Array, places: Array, level: float) -> Exposure:
    """Counts, which a multiplier may scatter and an intensifier or a scan may spread."""
    light = clean ** rng.choice([1, 1, 2]) + log_uniform(rng, 0.003, 0.5)
    gain = level**2 / light.mean() * (_unevenness(rng, places) ** 2 if rng.random() < 0.1 else 1)
    counts = np.float32(rng.poisson(light / gain))
    if rng.random() < 0.35:
        counts = np.maximum(
            counts + np.sqrt(counts) * rng.uniform(0.2, 0.7) * _normal(rng, clean.shape), 0
        )
    noise = np.float32(counts * gain - light)
    if rng.random() < 0.3:
        widths = log_uniform(rng, 0.35, 1.1) * np.array([rng.random() < 0.8, 1])
        noise, light = _blurred(noise, rng.permutation(widths)), _blurred(light, widths.min())
    elif rng.random() < 0.5:
        return Exposure(np.float32(counts * gain), noise)
    noise += _normal(rng, clean.shape) * noise.std() * log_uniform(rng, 0.02, 0.7)
    return Exposure(light + noise, noise)


def speckle(rng: np.random.Generator, clean: Array, _: Array, level: float) -> Exposure:
    light = clean + log_uniform(rng, 0.03, 1)
    if level > 0.15 and rng.random() < 0.5:
        width, power = log_uniform(rng, 0.3, 1.3), rng.choice([1, 2])
        factor = np.hypot(*(_blurred(_normal(rng, clean.shape), width) for _ in range(2))) ** power
    else:
        factor = np.float32(rng.gamma(max((0.5 / level) ** 2, 1), size=clean.shape))
    image = light * factor / factor.mean()
    return Exposure(image, image - light)


def camera(rng: np.random.Generator, clean: Array, _: Array, level: float) -> Exposure:
    """Bayer filters, demosaicing, white balance, a colour matrix, a tone curve and sharpening."""
    clean, gamma = clean * rng.uniform(0.6, 0.95) + rng.uniform(0.02, 0.1), rng.uniform(1.6, 2.4)
    balance = np.float32([rng.uniform(1.3, 2.4), 1, rng.uniform(1.3, 2.4)])[:, None, None]
    raw = _normal(rng, clean.shape) * balance
    raw *= np.sqrt(
        (0.7 * clean**gamma + 0.3 * clean.mean(0) ** gamma) / balance + log_uniform(rng, 1e-3, 0.05)
    )
    filters = np.indices(clean.shape[1:]) % 2
    masks = np.float32(filters.sum(0) == np.arange(3)[:, None, None])

    def interpolated(samples: Array, mask: Array, width: float) -> Array:
        return _blurred(samples * mask, width) / _blurred(mask, width)

    green = np.where(masks[1:2], raw[1:2], interpolated(raw[1:2], masks[1:2], 0.4))
    own = (raw * masks).sum(0) - interpolated(raw, masks, 1)[[0, 2]]
    green += rng.uniform(0, 0.8) * (own * masks[[0, 2]]).sum(0)
    guide = green * (rng.random() < 0.85)  # Hue is interpolated, and brightness is shared.
    noise = interpolated(raw - guide, masks, 0.55) + guide
    noise[1] = green[0]
    noise += rng.uniform(0, 0.8) * (noise - noise.mean(0))
    noise *= (clean + 0.04) ** (1 - gamma) * (1 - rng.uniform(0, 0.8) * clean**2)

    luma = np.tensordot(np.float32([[0.3, 0.59, 0.11]]), noise, 1)
    hue = _blurred(noise - luma, rng.choice([0, 1, 1]) * log_uniform(rng, 0.6, 3))
    if rng.random() < 0.6:  # The camera's own noise reduction, which spares the largest specks.
        fine = luma - _blurred(luma, log_uniform(rng, 0.6, 1.5))
        limit = fine.std() * log_uniform(rng, 0.7, 4)
        luma -= rng.uniform(0.4, 1) * fine.clip(-limit, limit)
    luma = _blurred(luma, rng.uniform(0, 0.7))
    luma += rng.uniform(0, 1) * (luma - _blurred(luma, log_uniform(rng, 0.7, 1.6)))
    noise = luma + hue * rng.uniform(0.5, 1)
    noise *= min(level, log_uniform(rng, 0.02, 0.08)) / noise.std()
    return Exposure(clean + noise, noise)


def left_near_detail(rng: np.random.Generator, clean: Array, noise: Array) -> Array:
    """A camera smooths its plain areas most, so more of the noise stays near edges and texture."""
    grey = clean.mean(0, keepdims=True)
    detail = _blurred(abs(grey - _blurred(grey, 1.5)), rng.uniform(1, 3)) / noise.std()
    gain = 1 + rng.uniform(0.3, 2) * np.tanh(detail / log_uniform(rng, 0.7, 4))
    return noise * gain / gain.mean()


def stored(rng: np.random.Generator, exposure: Exposure, jpeg_share: float) -> Exposure:
    """Clipped, rounded or compressed, as files are."""
    image, noise, is_even, _ = exposure
    clean, level, kind = image - noise, float(noise.std()), rng.random()
    if kind < jpeg_share and len(image) != 2 and 0.004 < level < 0.15:
        low, high = clean.min() - 2 * level, clean.max() + 2 * level
        step = (high - low) / 255 * rng.uniform(1, 1.5)
        pixels = np.uint8(np.moveaxis((image - low) / step, 0, -1).clip(0, 255).round())
        quality, subsampling = int(100 - log_uniform(rng, 2, 60)), int(rng.integers(3))
        Image.fromarray(pixels.squeeze()).save(
            file := io.BytesIO(), "JPEG", quality=quality, subsampling=subsampling
        )
        image = np.moveaxis(np.atleast_3d(Image.open(file)), -1, 0) * np.float32(step) + low
        return Exposure(image, image - clean, before=noise)
    if rng.random() < 0.2 and level > 0:
        low, high = np.quantile(clean[:, ::7, ::7], [rng.uniform(0, 0.3), rng.uniform(0.7, 1)])
        low, high = low - level * rng.uniform(0, 1), high + level * rng.uniform(0, 1)
        high = np.inf if rng.random() < 0.5 or high - low < 4 * level else high
        image, is_even = image.clip(low, high), False
        # What lies far beyond the limits has lost its noise, and says nothing of the rest's.
        noise = np.where(
            (clean < low - level) | (clean > high + level), np.nan, image - clean.clip(low, high)
        )
    if kind > 0.55 and level > 0:
        step = min(log_uniform(rng, 1 / 300, 1 / 40), level * rng.uniform(1, 2.5))
        rounded = np.round(image / step) * step
        image, noise = rounded, noise + rounded - image
    return Exposure(np.float32(image), np.float32(noise), is_even)


def effective_ratio(noise: Array) -> float:
    """How much stronger white noise must be to match ``(row, column)`` at low frequencies.

    They are those that a blur passes which is twice as wide as the noise's own grain.
    """
    power = abs(fft.rfft2(noise - noise.mean())) ** 2 / (noise.size * noise.var() + 1e-30)
    squares = (2 * np.pi) ** 2 * (
        fft.fftfreq(len(noise))[:, None] ** 2 + fft.rfftfreq(noise.shape[1]) ** 2
    )
    ratio = 1.0
    for _ in range(4):
        passed = np.exp(-np.minimum(np.float32(squares * max(1.2, 0.6 * ratio) ** 2), 50))
        ratio = float(np.sqrt(np.sum(power * passed) / passed.sum()))
    return max(ratio, 1.0)
