"""Objects that the common scenes leave in pieces or unseen. The last steps of training add them."""

import numpy as np
from canvas import Array, Canvas, log_uniform
from object_scenes import add_glow, nuclei, slabs, stained
from object_shapes import Layout, discs, ovals


def trails(canvas: Canvas) -> Array:
    """Long and thin, and so uneven that they look like strings of beads, among a few stars."""
    rng, light = canvas.rng, np.zeros(canvas.shape, np.float32)
    for _ in range(9):
        box, local = canvas.around(canvas.somewhere(), 1e4)
        across = local[..., 0] + local[..., 1] ** 2 * rng.normal(0, 0.001) * rng.integers(2)
        beyond = np.maximum(np.abs(local[..., 1]) - log_uniform(rng, 25, 150), 0)
        shape = np.exp(-np.minimum((across**2 + beyond**2) / log_uniform(rng, 1.6, 4) ** 2, 50))
        waver = canvas.field(log_uniform(rng, 1.5, 5)).ravel()
        along = np.interp(local[..., 1] + 300, np.arange(waver.size), waver)
        add_glow(canvas, light, np.exp(along * rng.uniform(0.15, 0.42)), shape, box)
    width = log_uniform(rng, 1.7, 3.5)
    for _ in range(rng.integers(25)):
        box, local = canvas.around(canvas.somewhere(), 4 * width)
        shape = np.exp(-np.sum(local**2, -1) / width**2)
        add_glow(canvas, light, log_uniform(rng, 0.5, 5), shape, box)
    return light


def medals(canvas: Canvas) -> Array:
    """With a relief whose shadows are as dark as the ground."""
    rng, size = canvas.rng, log_uniform(canvas.rng, 14, 42)
    layout = Layout(canvas, 0)
    layout.scatter(discs if rng.random() < 0.6 else ovals(rng, 0.3), size, 1.5, 0.15)
    marks = np.abs(canvas.field(log_uniform(rng, 1.2, 5), 0.55) - rng.uniform(0, 1.5))
    slopes = np.gradient(np.tanh(marks * rng.uniform(1, 3)), axis=rng.integers(2))
    depths = layout.each(rng.uniform(0.1, 0.6, len(layout.radii))) * (1 - layout.rims(2))
    relief = depths * (slopes / slopes.std() + rng.uniform(0, 0.6) * canvas.field(size / 4, 0.6))
    light = layout.brightness(0.2) * np.clip(1 + relief, -0.15, 1.8)
    return canvas.blurred(light, rng.uniform(0.3, 0.9))


def washers(canvas: Canvas) -> Array:
    """Even rings and frames, whose holes are ground. They keep `medals` from filling every hole."""
    rng, size = canvas.rng, log_uniform(canvas.rng, 10, 55)
    norm = rng.choice([2, np.inf], p=[0.75, 0.25])

    def shape(local: Array, radius: float) -> Array:
        half = max(radius * rng.uniform(0.12, 0.38), 2)
        return np.abs(np.linalg.norm(local, norm, axis=-1) - radius + half) - half

    layout = Layout(canvas, 0)
    layout.scatter(shape, size, rng.uniform(0.2, 1), 0.2)
    return canvas.blurred(layout.brightness(0.1), rng.choice([0, 0.6, 1.2, 2]))


def on_a_tray(canvas: Canvas) -> Array:
    """A lit, mottled ground that falls off at the frame's sides or corners, and is no object."""
    rng = canvas.rng
    light = medals(canvas) + rng.uniform(0.3, 1) + canvas.field(20, 0.6) * rng.uniform(0, 0.06)
    to_sides = np.minimum(canvas.points, canvas.extent - 1 - canvas.points)
    width = log_uniform(rng, 1.5, 10)
    for to_rim in *np.moveaxis(to_sides, -1, 0), to_sides.sum(-1) / 2:
        light *= 1 - rng.choice([0, rng.uniform(0.3, 0.9)]) * np.exp(-((to_rim / width) ** 2))
    return light


def sheathed(canvas: Canvas) -> Array:
    """Each in a dark rim, as cut fibres or cells with a halo. The gaps may be as bright as they."""
    rng, size = canvas.rng, log_uniform(canvas.rng, 8, 30)
    layout, shape = Layout(canvas, rng.uniform(0.08, 0.25)), ovals(rng, 0.5)
    for share in 1, 0.7, 0.45:  # The small ones fill the gaps between the large.
        layout.scatter(shape, max(size * share, 5), log_uniform(rng, 0.5, 5), 0.25)
    count, is_within = len(layout.radii), canvas.labels > 0
    rims = np.clip(rng.uniform(0.22, 0.48) + rng.normal(0, 0.05, count), 0.15, 0.6)
    is_core = is_within & (layout.nearest + 0.035 * canvas.field(size / 4) < -layout.each(rims))
    is_core &= layout.seams(2) < 0.5
    cores = np.clip(layout.brightness(0.25), 0.4, 1.3)
    cores *= 1 + rng.uniform(0, 0.9) * (layout.thickness() ** 2 - 0.8)
    ground = rng.uniform(0.35, 1.4) + canvas.field(size, 0.5) * rng.uniform(0, 0.2)
    sheaths = layout.each(rng.normal(0, 0.12, count)) + layout.seams(1) * rng.uniform(0, 0.5)
    light = np.where(is_core, cores, np.where(is_within, sheaths, ground))
    light += canvas.field(rng.uniform(1, 3), 0.6) * log_uniform(rng, 0.02, 0.16)
    canvas.labels *= is_core
    return canvas.blurred(light, min(log_uniform(rng, 0.6, 2.5), size / 8))


def both_kinds(canvas: Canvas) -> Array:
    """Bright things among dark ones, which are no objects."""
    rng, size = canvas.rng, log_uniform(canvas.rng, 4, 22)
    layout = Layout(canvas, 0)
    layout.scatter(discs if rng.random() < 0.6 else ovals(rng), size, rng.uniform(0.2, 1), 0.2)
    signs = layout.each(np.where(rng.random(len(layout.radii)) < rng.uniform(0.2, 0.8), -1, 1))
    light = layout.brightness(0.15) * signs
    canvas.labels *= signs > 0
    return canvas.blurred(light, rng.choice([0, 0.6, 1.2]))


def large_nuclei(canvas: Canvas) -> Array:
    """They are the likeliest to have lobes."""
    return nuclei(canvas, least=26)


HARD_KINDS = {
    trails: (0.25, (0.02, 0.03, 0.4, 0.55, 0), 0.03),
    medals: (0.08, (0.2, 0.2, 0.3, 0.3, 0), 0.03),
    washers: (0.11, (0.08, 0.1, 0.27, 0.5, 0.05), 0),
    on_a_tray: (0.1, (0.2, 0.35, 0.3, 0.15, 0), 0.03),
    slabs: (0.08, (0.1, 0.1, 0.25, 0.45, 0.1), 0),
    both_kinds: (0.05, (0.05, 0.1, 0.3, 0.55, 0), 0),
    large_nuclei: (0.15, (0, 0.05, 0.1, 0.15, 0.7), 0.03),
    stained: (0.18, (0.05, 0.4, 0.5, 0.05, 0), 0.05),
}
SHEATHED_KINDS = {sheathed: (1, (0.05, 0.25, 0.45, 0.25, 0), 0)}
