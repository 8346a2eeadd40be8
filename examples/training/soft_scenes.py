"""Large things whose outlines are soft over many pixels, with sharp small ones among them."""

import numpy as np
from canvas import Canvas, band, log_uniform, signed_distance
from forms import paint_ground, random_outline, random_shading
from scenes import Scene, seen


def soft(canvas: Canvas) -> Scene:
    rng, blur = canvas.rng, log_uniform(canvas.rng, 2.5, 13)
    paint_ground(canvas)
    canvas.values *= rng.choice([0, 0.15, 0.5])
    (_paint_layers if rng.random() < 0.35 else _paint_bodies)(canvas, blur)
    canvas.values, edges = seen(canvas, blur, 0.35)
    canvas.detail = 0.6
    if rng.random() < 0.35:
        canvas.distance[:] = 99
        before, sharpness = canvas.values.copy(), rng.choice([0, log_uniform(rng, 0.5, 1.3)])
        for _ in range(round(log_uniform(rng, 1, 12))):
            box, _, outline = random_outline(canvas, log_uniform(rng, 3, 16), 0.1)
            step = rng.uniform(0.35, 1.2) * rng.choice([-1, 1]) * canvas.colour()
            canvas.paint(box, outline, before[box] + step)
            edges[box] *= outline > 0
        canvas.values = before + canvas.blurred(canvas.values - before, sharpness)
        edges = np.maximum(edges, band(canvas.distance, sharpness))
    return canvas.values, edges


def strata(canvas: Canvas) -> Scene:
    """Layers too close to level off. Only their unevenness tells them from a wave."""
    rng, blur = canvas.rng, log_uniform(canvas.rng, 1.2, canvas.extent.min() / 18)
    paint_ground(canvas)
    canvas.values *= rng.choice([0, 0, 0.15])
    _paint_layers(canvas, blur, are_close=True)
    canvas.detail = 0.6
    return seen(canvas, blur, 0.35)


def mesh(canvas: Canvas, blurs: tuple[float, float] = (0.25, 0.75)) -> Scene:
    """Two phases that fill the frame, with strands too narrow to level off."""
    rng, size = canvas.rng, log_uniform(canvas.rng, 2.5, 12)
    paint_ground(canvas)
    canvas.values *= rng.choice([0, 0, 0.2])
    field = canvas.field(size)
    field -= rng.choice([0.5, 1, 1]) * canvas.blurred(field, 1.7 * size)
    outline = field / field.std() - rng.normal(0, 0.3)
    canvas.paint(canvas.everywhere, outline, canvas.values + canvas.colour())
    canvas.detail = 0.9
    return seen(canvas, size * rng.uniform(*blurs), 0.2)


def _paint_layers(canvas: Canvas, blur: float, are_close: bool = False) -> None:
    """As in a retina, or the lines of a wafer."""
    rng = canvas.rng
    box, local = canvas.around(canvas.extent / 2, 1e4, upright=rng.random() < 0.4)
    depth = local[..., rng.integers(2)] + rng.normal(0, 0.1) * local.sum(-1)
    depth += canvas.field(log_uniform(rng, 25, 60)) * rng.uniform(0, 7)
    ground, level = canvas.values.copy(), 0.0
    border, sign = depth.min() + rng.uniform(0, 50), rng.choice([-1, 1])
    alternates = rng.random() < 0.3 and not are_close
    roughest = blur * (0.08 if are_close else 0.25)
    while border < depth.max():
        sign = -sign if alternates or rng.random() < 0.6 else sign
        level += sign * (0.7 if alternates else log_uniform(rng, 0.2, 1))
        ragged = canvas.field(log_uniform(rng, 1.5, 3) * blur) * rng.uniform(0, roughest)
        canvas.paint(box, border - depth + ragged, ground + level * canvas.colour())
        border += (
            blur * log_uniform(rng, 2.7, 6) if are_close else blur * 5 + log_uniform(rng, 4, 70)
        )


def _paint_bodies(canvas: Canvas, blur: float) -> None:
    rng, ground = canvas.rng, canvas.values.copy()
    shading, sign = rng.choice([0, 0.03, 0.08]), rng.choice([-1, 1, 1])
    may_overlap = rng.random() < 0.3
    for _ in range(round(log_uniform(rng, 3, 60 / blur + 2))):
        radius = blur * 5 + log_uniform(rng, 3, 60)
        box, local, outline = random_outline(canvas, radius, 0)
        outline = canvas.blurred(signed_distance(outline), blur)  # No corner survives the lens.
        if not may_overlap and canvas.labels[box][outline < 0].any():
            continue
        level = sign * rng.uniform(0.35, 1) * canvas.colour()
        surface = random_shading(rng, local, radius)[..., None] * shading
        beneath = (canvas.values if may_overlap else ground)[box]
        canvas.paint(box, outline, beneath + level + surface, sheer=may_overlap)
