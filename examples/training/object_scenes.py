"""The scenes on which the object network is trained. Objects are bright, and the ground is 0.

Each gives its light, and leaves its labels on the canvas.
"""

import numpy as np
from canvas import Array, Canvas, log_uniform
from forms import paint_ground, random_outline
from mixture import Kind, View
from object_shapes import Layout, add_rod, discs, ovals, pack_rods, parts
from scipy.spatial import KDTree
from sensors import observe
from skimage.measure import label

from skpolyedge._objects.targets import targets


def _texture(canvas: Canvas, size: float, most: float = 0.3) -> Array:
    """A factor: mottle, spots of either sign and granules, as in chromatin."""
    rng = canvas.rng
    mottle = canvas.field(max(size * log_uniform(rng, 0.04, 0.25), 0.9), rng.choice([0, 0.6]))
    spots = np.maximum(canvas.field(max(size * rng.uniform(0.07, 0.2), 1)) - 1.1, 0)
    return np.exp(most * (mottle * log_uniform(rng, 0.12, 1) + spots * rng.uniform(-2, 2.5)))


def _seamed(layout: Layout, size: float, deepest: float) -> Array:
    """A factor that darkens the places where objects meet, unevenly and at times not at all."""
    canvas, rng = layout.canvas, layout.canvas.rng
    depth = np.clip(deepest * (rng.uniform(-0.15, 1) + 0.3 * canvas.field(2 * size)), 0, 0.9)
    return 1 - depth * layout.seams(0.7 + size * rng.uniform(0, 0.1))


def _nuclear_light(layout: Layout, size: float, variety: float, texture: float) -> Array:
    canvas, rng = layout.canvas, layout.canvas.rng
    domes = np.clip(rng.uniform(-0.2, 0.9) + rng.normal(0, 0.15, len(layout.radii)), -0.4, 1)
    mottles = rng.lognormal(0, 0.45, len(layout.radii))
    light = layout.brightness(variety) * _seamed(layout, size, 0.5)
    light *= 1 + layout.each(domes) * (layout.thickness() - 1)
    return light * _texture(canvas, size, texture) ** layout.each(mottles.clip(0, 1.8))


def nuclei(canvas: Canvas, least: float = 3.5) -> Array:
    """Fluorescent: textured, hazy, very unequal in brightness, and some of them out of focus."""
    rng = canvas.rng
    layout, size = Layout(canvas, rng.uniform(0.08, 0.25)), log_uniform(rng, least, 42)
    layout.scatter(ovals(rng), size, log_uniform(rng, 0.15, 2.2), rng.uniform(0.1, 0.3))
    glow = _nuclear_light(layout, size, log_uniform(rng, 0.1, 0.7), 0.3)
    if rng.random() < 0.3:  # The chromatin of a dividing or dying cell lies in bright clumps.
        clumps = np.exp(canvas.field(max(size / 5, 1.2)) * rng.uniform(0.25, 0.5)) * 1.5
        glow *= clumps ** layout.each(rng.random(len(layout.radii)) < rng.uniform(0.1, 0.6))
    glow *= layout.each(rng.choice([1, 3.5, 0.3], len(layout.radii), p=[0.9, 0.04, 0.06]))
    blur = min(log_uniform(rng, 0.6, 1.3 + size / 10), size / 4)
    light = canvas.blurred(glow, blur)
    if rng.random() < 0.4:
        is_soft = layout.each(rng.random(len(layout.radii)) < 0.4)
        light += canvas.blurred(glow * is_soft, min(2.2 * blur, size / 3.5))
        light -= canvas.blurred(glow * is_soft, blur)
    light += canvas.blurred(glow, min(size * rng.uniform(0.2, 0.9), 10)) * rng.uniform(0, 0.55)
    if rng.random() < 0.5:  # Granules that are in focus, where the outline is not.
        light *= np.exp(canvas.field(log_uniform(rng, 0.5, 1.6)) * log_uniform(rng, 0.015, 0.13))
    if rng.random() < 0.4:  # Cytoplasm takes up a little of the stain.
        wisps = np.maximum(canvas.field(size * log_uniform(rng, 0.2, 1), 0.5), 0)
        light += wisps * log_uniform(rng, 0.008, 0.08)
    if rng.random() < 0.2:  # Debris, or the peaks of a noise that is clipped at black.
        specks = np.maximum(canvas.field(log_uniform(rng, 0.5, 1.2)) - rng.uniform(0, 2.5), 0)
        light += specks * log_uniform(rng, 0.01, 0.12)
    light += canvas.field(log_uniform(rng, 6, 30)) * log_uniform(rng, 0.001, 0.04)
    return np.minimum(light, rng.uniform(1.2, 3.5)) if rng.random() < 0.25 else light


def dim_nuclei(canvas: Canvas) -> Array:
    """To be seen in much noise."""
    return nuclei(canvas, least=canvas.rng.choice([5, 8, 18]))


def stained(canvas: Canvas) -> Array:
    """The negative of a section: nuclei in fibrous, grainy tissue with empty gaps."""
    rng = canvas.rng
    layout, size = Layout(canvas, rng.uniform(0.05, 0.22)), log_uniform(rng, 5, 17)
    layout.scatter(ovals(rng, 0.7), size, log_uniform(rng, 0.2, 1.6), rng.uniform(0.15, 0.3))
    flow = canvas.field(size * rng.uniform(2, 5)) * size * rng.uniform(0.5, 2)
    flow += canvas.field(size / 3, 0.5) * rng.uniform(0.3, 1.5) + canvas.points[..., 0] / 2
    fibres = sum(np.sin(flow * rate + rng.uniform(0, 7)) for rate in rng.uniform(0.4, 2.4, 4))
    fibres *= np.clip(canvas.field(3 * size) + rng.uniform(-1, 1), 0, 1) * rng.uniform(0, 0.07)
    level = rng.uniform(0.25, 0.72)
    tissue = level + fibres + canvas.field(size * rng.uniform(0.5, 2), 0.6) * rng.uniform(0.03, 0.1)
    tissue += canvas.field(rng.uniform(1, 3), 0.6) * rng.uniform(0.02, 0.11)
    inside = np.float32(canvas.labels > 0)
    cytoplasm = canvas.blurred(inside, size / 2)
    tissue += cytoplasm * rng.uniform(-0.05, 0.25)
    for width in size * rng.uniform(0.8, 3), size * rng.uniform(0.2, 0.6):
        gaps = canvas.field(width, 0.45) - rng.uniform(0.3, 2.4) - rng.uniform(0, 2) * cytoplasm
        tissue *= 1 - np.clip(gaps * rng.uniform(1.5, 6), 0, 1) * rng.uniform(0.6, 1)
    stain = level + (1 - level) * layout.brightness(rng.uniform(0.1, 0.4))
    is_open = layout.each(rng.random(len(layout.radii)) < rng.choice([0.05, 0.3, 0.8]))
    stain *= 1 - is_open * rng.uniform(0.1, 0.4) * (1 - layout.rims(rng.uniform(1.5, 3.5)))
    stain *= _texture(canvas, size, rng.uniform(0.05, 0.14)) ** (1 + is_open)
    stain *= _seamed(layout, size, 0.25)
    cover = canvas.blurred(inside, rng.uniform(0.3, 1.2))
    density = cover * np.where(inside, stain, 1) + (1 - cover) * np.maximum(tissue, 0)
    absorbed = -np.expm1(-(depth := rng.uniform(0.2, 1.6)) * density) / -np.expm1(-depth)
    return canvas.blurred(absorbed, rng.uniform(0.6, 1.4))


def rods(canvas: Canvas) -> Array:
    """Bacteria or rice, packed or strewn, flat or round, and some in phase contrast."""
    rng = canvas.rng
    layout, radius = Layout(canvas, rng.uniform(0.12, 0.35)), log_uniform(rng, 2.8, 10)
    length = radius * rng.uniform(3.5, 9)
    if rng.random() < 0.7:
        pack_rods(layout, radius, length)
    else:
        layout.most_overlap = 0.1
        for _ in range(int(np.prod(canvas.extent) / radius / length * rng.uniform(0.05, 0.7)) + 2):
            own = length * rng.uniform(0.6, 1.5)
            add_rod(layout, canvas.somewhere(), rng.uniform(0, 4), radius, own)
    dome = rng.choice([0, rng.uniform(0.3, 1)], p=[0.35, 0.65])
    body = layout.brightness(log_uniform(rng, 0.01, 0.2)) * (1 + dome * (layout.thickness() - 1))
    body *= 1 - log_uniform(rng, 0.08, 0.7) * layout.seams(rng.uniform(0.7, 1.5))
    body *= _texture(canvas, 2 * radius, log_uniform(rng, 0.005, 0.12))
    light = canvas.blurred(body, rng.uniform(0.6, 0.6 + radius / 5))
    halo = rng.choice([0, rng.uniform(0.6, 1.25), rng.uniform(-0.5, 0.6)], p=[0.3, 0.5, 0.2])
    canvas.detail = 0.5
    return light - halo * canvas.blurred(body, radius * rng.uniform(0.9, 2.5))


def things(canvas: Canvas) -> Array:
    """Beads, coins and parts of any size, sharp or soft, mostly plain."""
    rng = canvas.rng
    layout, size = (
        Layout(canvas, rng.choice([0, 0.1, 0.2], p=[0.15, 0.4, 0.45])),
        log_uniform(rng, 3, 65),
    )
    size = log_uniform(rng, 7, 35) if rng.random() < 0.35 else size
    shape = [discs, ovals(rng), parts(rng)][rng.choice(3, p=[0.45, 0.27, 0.28])]
    if shape is not discs and rng.random() < 0.5:
        layout.most_overlap = 0
    layout.scatter(shape, size, log_uniform(rng, 0.1, 2.5), rng.choice([0.03, 0.2, 0.5]))
    light = layout.brightness(rng.choice([0, 0.1, 0.4]))
    if rng.random() < 0.25:
        light *= _texture(canvas, log_uniform(rng, 6, 30), 0.3) * _seamed(layout, size, 0.5)
        light *= 1 + rng.uniform(-0.3, 0.6) * layout.rims(rng.uniform(1, 4))
    if size > 11 and rng.random() < 0.4:  # A relief that is lit from one side, and scratches.
        relief = np.tanh(canvas.field(log_uniform(rng, 1, 6), 0.6) * log_uniform(rng, 0.5, 6))
        slopes = np.gradient(relief, axis=rng.integers(2)) + relief * rng.uniform(0, 0.2)
        depths = layout.each(rng.uniform(0.3, 1, len(layout.radii))) * rng.uniform(0.05, 0.4)
        light *= np.clip(1 + depths * slopes / slopes.std(), 0.1, 1.8)
        light *= _seamed(layout, size, 0.7) * (1 + rng.uniform(-0.3, 0.5) * layout.rims(2))
    if rng.random() < 0.2:  # Cloth or paper.
        cloth = canvas.field(log_uniform(rng, 0.6, 3), 0.7) * log_uniform(rng, 0.01, 0.1)
        light += cloth * (canvas.labels == 0)
    blur = min(
        rng.choice([0, 0.6, 1, min(size / 20 + 1, 4)]) * log_uniform(rng, 0.5, 2.5), size / 4
    )
    halo = canvas.blurred(light, min(size / 3, 8)) * rng.choice([0, 0.5], p=[0.9, 0.1])
    return canvas.blurred(light, blur) - halo


def slabs(canvas: Canvas) -> Array:
    """A part of one object that is larger than the frame."""
    rng, layout = canvas.rng, Layout(canvas, 0)
    radius, way = log_uniform(rng, 60, 300), rng.normal(size=2)
    centre = canvas.extent / 2 + way / np.linalg.norm(way) * radius * rng.uniform(0.7, 1.3)
    box, local = canvas.around(centre, 1e4, upright=rng.random() < 0.5)
    outline = np.linalg.norm(local, rng.choice([2, np.inf], p=[0.4, 0.6]), axis=-1) - radius
    layout.add(box, outline, centre, radius)
    light = layout.brightness(0) * _texture(canvas, 40, rng.choice([0, 0.05, 0.2]))
    return canvas.blurred(light, rng.choice([0, 1, 3]) * rng.uniform(0.5, 2))


def grains(canvas: Canvas) -> Array:
    """Cells or crystals that fill the frame or a colony, between thin dark walls."""
    rng, pitch = canvas.rng, log_uniform(canvas.rng, 8.5, 60)
    centres = rng.uniform(-0.1, 1.1, (round(2 * np.prod(canvas.extent) / pitch**2) + 4, 2))
    centres *= canvas.extent
    close = KDTree(centres).query_pairs(pitch * rng.uniform(0.3, 0.6), output_type="ndarray")
    centres = np.vstack([np.delete(centres, close[:, 0], 0), [[-999, -999]]])
    bent = canvas.points + np.dstack([canvas.field(pitch / 2) for _ in "yx"]) * pitch * 0.05
    distances, owners = KDTree(centres).query(bent, 2)
    apart = np.linalg.norm(centres[owners[..., 0]] - centres[owners[..., 1]], axis=-1)
    to_wall = np.diff(distances**2)[..., 0] / (2 * apart)
    is_there = np.linalg.norm(centres - canvas.somewhere(), axis=1) < rng.choice([70, 110, 999])
    canvas.labels[...] = (owners[..., 0] + 1) * is_there[owners[..., 0]]
    canvas.labels *= distances[..., 0] < pitch * rng.choice([0.65, 9])
    half = rng.uniform(0.4, min(2.2, pitch / 7)) * np.exp(0.2 * canvas.field(pitch / 2))
    walls = np.clip(half + 0.5 - to_wall, 0, 1) * np.exp(canvas.field(pitch / 2) * 0.3)
    light = rng.lognormal(0, rng.choice([0.01, 0.05, 0.15]), len(centres) + 1)[canvas.labels]
    light *= (canvas.labels > 0) * _texture(canvas, pitch / 2, log_uniform(rng, 0.005, 0.08))
    pits = np.clip(canvas.field(rng.uniform(0.8, 2)) - rng.uniform(2.3, 4), 0, 0.3) * 3
    canvas.detail = log_uniform(rng, 0.2, 0.9)
    walls *= np.exp(canvas.field(2 * pitch) * rng.uniform(0, 0.3))
    light *= 1 - canvas.detail * np.maximum(walls, pits).clip(0, 1.1)
    return canvas.blurred(light, rng.uniform(0.5, 1.5))


def add_glow(canvas: Canvas, light: Array, glow: Array, shape: Array, box: tuple) -> None:
    """An object that reaches as far as its `shape` is above half, unless another is there."""
    inside = shape > 0.45
    if np.count_nonzero(canvas.labels[box][inside]) <= 2:
        canvas.labels[box][inside] = canvas.labels.max() + 1
        light[box] += glow * shape


def spots(canvas: Canvas) -> Array:
    """Stars and foci, and trails whose brightness wavers."""
    rng, light = canvas.rng, np.zeros(canvas.shape, np.float32)
    width, brightest = log_uniform(rng, 1.1, 4.5), log_uniform(rng, 1.5, 30)
    for _ in range(rng.choice([0, 1, 2, 4, 6])):
        length = log_uniform(rng, 20, 200)
        box, local = canvas.around(canvas.somewhere(), length + 8)
        across = local[..., 0] + local[..., 1] ** 2 * rng.normal(0, 0.002) * rng.integers(2)
        beyond = np.maximum(np.abs(local[..., 1]) - length, 0)
        shape = np.exp(-(across**2 + beyond**2) / (2 * log_uniform(rng, 1.1, 3) ** 2))
        waver = np.exp(canvas.field(log_uniform(rng, 1.5, 10))[box] * rng.uniform(0, 0.4))
        add_glow(canvas, light, waver * log_uniform(rng, 0.8, 3), shape, box)
    for _ in range(int(log_uniform(rng, 3, 350 / width**1.5))):
        box, local = canvas.around(canvas.somewhere(), 5 * width)
        widths = np.float32(width * rng.lognormal(0, 0.1, 2))
        shape = np.exp(-np.sum((local / widths) ** 2, -1) / 2)
        add_glow(canvas, light, log_uniform(rng, 0.6, brightest), shape, box)
    return light


def bands(canvas: Canvas) -> Array:
    """The lanes of a gel: soft, bent, unevenly stained, and some close together."""
    rng, light = canvas.rng, np.zeros(canvas.shape, np.float32)
    half, width = log_uniform(rng, 10, 60), log_uniform(rng, 1.3, 5)
    _, local = canvas.around(canvas.extent / 2, 1e4, upright=rng.random() < 0.7)
    stain = np.exp(canvas.field(log_uniform(rng, 3, 12)) * rng.uniform(0, 0.2))
    for middle in np.arange(-110 + half * rng.random(), 110, half * rng.uniform(2.3, 3.2)):
        across = np.clip((local[..., 1] - middle) / half, -2, 2)
        lane = 1 / (1 + np.abs(across) ** rng.uniform(6, 26))
        bend = rng.normal(0, 2) * across**2 + rng.normal(0, 0.7) * np.sin(5 * across + middle)
        light += lane * rng.choice([0, 0.1]) * rng.random()
        heights = np.cumsum(width * (3.6 + rng.exponential(rng.uniform(2, 9), 40))) - 120
        for height in heights[heights < 110]:
            off = (local[..., 0] - height + bend) / (width * rng.uniform(0.8, 1.2))
            shape = lane * np.exp(-np.minimum(off**2, 50) / 2)
            add_glow(canvas, light, stain * rng.lognormal(0, 0.4), shape, canvas.everywhere)
    return light


def empty(canvas: Canvas) -> Array:
    """Flat, shaded or cloudy."""
    rng = canvas.rng
    paint_ground(canvas)
    clouds = canvas.field(log_uniform(rng, 14, 40)) * rng.choice([0, 0.3])
    return (canvas.values[..., 0] + clouds) * rng.choice([0, 1, 4])


def _with_surroundings(canvas: Canvas, light: Array) -> Array:
    """Uneven light, and now and then a far brighter speck or body, here or out of sight."""
    rng = canvas.rng
    if rng.random() < 0.45:
        paint_ground(canvas)
        light = light + canvas.values[..., 0] * log_uniform(rng, 0.1, 1.5)
    if rng.random() < 0.06 and canvas.labels.any():
        box, _, outline = random_outline(canvas, log_uniform(rng, 4, 25), 0)
        canvas.labels[box][outline < 0] = canvas.labels.max() + 1
        body = np.zeros_like(light)
        body[box][outline < 0] = log_uniform(rng, 4, 100)
        light = light + canvas.blurred(body, rng.uniform(0.5, 1.3))
    canvas.surroundings = log_uniform(rng, 1, 60) if rng.random() < 0.12 else rng.uniform(1, 1.3)
    return light


_CLEAR = 0.03, 0.17, 0.45, 0.35, 0
#: Each scene's share, how often its noise lies in each range, and how often it is negated.
_KINDS = {
    nuclei: (0.27, (0.01, 0.25, 0.42, 0.22, 0.1), 0.08),
    dim_nuclei: (0.17, (0, 0, 0, 0.1, 0.9), 0.04),
    stained: (0.12, (0.05, 0.4, 0.5, 0.05, 0), 0.08),
    rods: (0.09, _CLEAR, 0.22),
    things: (0.16, (0.08, 0.08, 0.24, 0.47, 0.13), 0.15),
    slabs: (0.025, (0.1, 0.1, 0.25, 0.45, 0.1), 0),
    grains: (0.045, _CLEAR, 0.15),
    spots: (0.05, (0.02, 0.05, 0.43, 0.5, 0), 0.08),
    bands: (0.04, _CLEAR, 0.2),
    empty: (0.03, (0.08, 0.12, 0.25, 0.35, 0.2), 0),
}


def draw_objects(canvas: Canvas, kinds: dict = _KINDS) -> View:
    """A negated view has no objects. That is how the network tells them from the gaps between."""
    rng = canvas.rng
    paint = list(kinds)[rng.choice(len(kinds), p=[share for share, _, _ in kinds.values()])]
    _, noise_shares, negated = kinds[paint]
    canvas.detail = 0.8
    clean = _with_surroundings(canvas, paint(canvas)).astype(float)[..., None]
    noisy, levels = observe(rng, clean, noise_shares, canvas.detail)
    sign = -1 if rng.random() < negated else 1
    canvas.labels = label(canvas.labels * (sign > 0))
    maps = np.moveaxis(targets(canvas.labels), 0, -1)
    return View(sign * noisy, sign * clean, maps, levels, Kind(paint, 1, 0))
