"""Surfaces that a network which knows soft outlines would mistake: creases, stairs and hills."""

import numpy as np
from canvas import Canvas, band, log_uniform
from forms import paint_ground, random_outline
from scenes import Scene, facets, seen

from skpolyedge import estimate_noise


def steep_facets(canvas: Canvas) -> Scene:
    """As in a small frame, where a slope crosses all the contrast in a few dozen pixels."""
    rng = canvas.rng
    if rng.random() < 0.5:
        values, edges = facets(canvas)
    else:
        centre = canvas.extent * rng.uniform(0.3, 0.7, 2)
        box, local = canvas.around(centre, 1e4, upright=rng.random() < 0.3)
        across, along = np.moveaxis(local[..., rng.permutation(2)], -1, 0)
        tilt = rng.choice([0, 1, -1, rng.normal()]) * across + rng.choice([0, rng.normal()]) * along
        canvas.values += (np.abs(across) + tilt)[..., None] * rng.choice([-0.01, 0.01])
        canvas.mark(box, across)
        values, edges = seen(canvas, 0, 0)
    canvas.surroundings = log_uniform(rng, 0.2, 1.2)
    canvas.detail = np.ptp(values) * canvas.surroundings
    return values, edges


def stairs(canvas: Canvas) -> Scene:
    """Sharp steps side by side, as of a curtain in a depth map. They are no soft edge."""
    rng = canvas.rng
    paint_ground(canvas)
    for _ in range(rng.integers(1, 4)):
        box, local = canvas.around(canvas.somewhere(), 1e4, upright=rng.random() < 0.2)
        across, along = np.moveaxis(local, -1, 0)
        tread, rise = log_uniform(rng, 4, 16), log_uniform(rng, 0.06, 0.3) * rng.choice([-1, 1])
        for place in np.cumsum(tread * rng.uniform(0.6, 1.4, rng.integers(2, 7))):
            step = rise * rng.lognormal(0, 0.4) * rng.choice([1, -1], p=[0.85, 0.15])
            outline = place - across + rng.normal(0, 0.01) * along
            canvas.paint(box, outline, canvas.values[box] + step, aliased=True, sheer=True)
    _add_steps(canvas, rng.integers(3), 0.4)
    canvas.detail = 0.8
    return seen(canvas, 0, 0)


def hills(canvas: Canvas) -> Scene:
    """They never level off, so they have no outline but that of a step across them."""
    rng = canvas.rng
    for _ in range(rng.integers(1, 4)):
        offsets = canvas.points - canvas.extent * rng.uniform(0.15, 0.85, 2)
        widths = log_uniform(rng, 20, 50) * rng.uniform(0.85, 1.2, 2)
        canvas.values += np.exp(-np.sum((offsets / widths) ** 2, -1, keepdims=True) / 2)
    if rng.random() < 0.5:
        _add_steps(canvas, 1, log_uniform(rng, 0.07, 0.4))
    return canvas.values, band(canvas.distance)


def ripples(canvas: Canvas) -> Scene:
    """Even waves, down to as short as long ones are in bins. They must not pass for layers."""
    rng = canvas.rng
    paint_ground(canvas)
    canvas.values *= rng.choice([0, 0, 0.3])
    _, local = canvas.around(canvas.somewhere(), 1e4, upright=rng.random() < 0.3)
    period = log_uniform(rng, 0.085, 0.5) * canvas.extent.min()
    canvas.values += np.sin(2 * np.pi * local[..., :1] / period + rng.uniform(0, 7)) / 2
    return canvas.values, band(canvas.distance)


def terraces(canvas: Canvas) -> Scene:
    """Shading in coarse levels, whose steps are noise wherever the estimate takes them for that."""
    rng = canvas.rng
    paint_ground(canvas)
    canvas.values /= np.ptp(canvas.values) + 1e-6
    _add_steps(canvas, rng.integers(4), 1)
    step = log_uniform(rng, 0.025, 0.16)
    levels = np.round(canvas.values / step) * step
    is_noise = estimate_noise(levels[..., 0]) > step / 5
    return levels if is_noise else canvas.values, band(canvas.distance)


def _add_steps(canvas: Canvas, count: int, height: float) -> None:
    rng = canvas.rng
    for _ in range(count):
        box, _, outline = random_outline(canvas, log_uniform(rng, 20, 90), 0)
        step = height * rng.uniform(0.6, 1.5) * rng.choice([-1, 1])
        canvas.paint(box, outline, canvas.values[box] + step, aliased=True, sheer=True)
