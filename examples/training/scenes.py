"""Clean scenes of about unit contrast, each with the band round its true edges.

Outlines and creases are edges. Ramps, domes, waves, haze, grain and the texture inside an object
are not. All but the photographs and the filaments come in three dimensions too.
"""

import numpy as np
import photographs
from canvas import Array, Canvas, band, log_uniform, signed_distance
from forms import crease, paint_ground, random_outline, random_shading, random_waves, wobble
from scipy import ndimage

Scene = tuple[Array, Array]


def seen(canvas: Canvas, blur: float, grain_share: float) -> Scene:
    """Through a lens, and perhaps with smooth grain."""
    rng = canvas.rng
    values = canvas.blurred(canvas.values, blur) if blur else canvas.values
    if rng.random() < grain_share:
        grain = canvas.field(log_uniform(rng, 1.2, 6), rng.choice([0, 0, 0.5]))
        values = values + grain[..., None] * log_uniform(rng, 0.001, 0.025) * np.ptp(values)
    return values, band(canvas.distance, blur)


def smooth(canvas: Canvas) -> Scene:
    """No edge at all."""
    rng = canvas.rng
    if (kind := rng.random()) < 0.25:
        return canvas.values + 0.5, band(canvas.distance)
    if kind < 0.7:
        _, local = canvas.around(canvas.somewhere(), 1e4, upright=rng.random() < 0.4)
        return random_waves(rng, local)[..., None] * canvas.colour() / 2, band(canvas.distance)
    paint_ground(canvas)
    return seen(canvas, 0, 0.1)


def facets(canvas: Canvas) -> Scene:
    """Roofs, valleys and the corners of rooms, perhaps with a few steps."""
    rng = canvas.rng
    canvas.surroundings = rng.choice([1, log_uniform(rng, 1, 6)])
    centre = canvas.extent * rng.uniform(0.3, 0.7, len(canvas.shape))
    box, local = canvas.around(centre, 1e4, upright=rng.random() < 0.25)
    surface = random_shading(rng, local, 150) * rng.choice([0, 0.3, 1])
    if rng.random() < 0.35:
        slopes = rng.normal(0, 0.01, (local.shape[-1], rng.integers(3, 6)))
        planes = np.sort(local @ slopes + rng.normal(0, 0.15, slopes.shape[1]), -1)
        surface = surface + planes[..., 0] * rng.choice([-1, 1])
        canvas.mark(box, planes[..., 1] - planes[..., 0])
    else:
        for _ in range(rng.integers(1, 4)):
            roof, line = crease(canvas, local)
            surface = surface + roof
            canvas.mark(box, line)
            centre = canvas.extent * rng.uniform(0.1, 0.9, len(canvas.shape))
            box, local = canvas.around(centre, 1e4, upright=rng.random() < 0.25)
    canvas.values += surface[..., None] * canvas.colour()
    for _ in range(rng.choice([0, 0, 1, 3])):
        _add_step(canvas, log_uniform(rng, 0.04, 0.5) * np.ptp(surface))
    return seen(canvas, 0, 0)


def _add_step(canvas: Canvas, height: float, radii: tuple[float, float] = (10, 70)) -> None:
    """A shape through which all beneath it shows."""
    box, _, outline = random_outline(canvas, log_uniform(canvas.rng, *radii), 0.05)
    step = height * canvas.rng.choice([-1, 1])
    canvas.paint(box, outline, canvas.values[box] + step * canvas.colour(), sheer=True)


def faint(canvas: Canvas) -> Scene:
    """Clear steps on calm ground that are slight beside the rest, like a lesion inside a skull."""
    rng, canvas.detail = canvas.rng, 1.0
    if rng.random() < 0.6:
        paint_ground(canvas)
        canvas.values *= log_uniform(rng, 0.2, 8)
    canvas.values += canvas.field(log_uniform(rng, 2, 10))[..., None] * rng.choice([0, 0.03, 0.08])
    for _ in range(rng.choice([0, 1, 2, 3, 5, 8])):
        _add_step(canvas, rng.uniform(0.5, 1.4))
    if rng.random() < 0.4:
        canvas.surroundings = log_uniform(rng, 5, 80)
    else:
        _add_shell(canvas, log_uniform(rng, 8, 120))
    return seen(canvas, rng.choice([0, 0.7, log_uniform(rng, 0.5, 2.2)]), 0)


def phantom(canvas: Canvas, sizes: tuple[float, float] = (2.8, 12)) -> Scene:
    """Small, sharp and faint inserts in bright, shaded bodies that are otherwise calm."""
    rng, canvas.detail = canvas.rng, 1.0
    brightness, size = log_uniform(rng, 4, 70), canvas.extent.mean()
    for _ in range(rng.integers(1, 4)):
        box, local = canvas.around(canvas.extent * rng.uniform(0.2, 0.8, len(canvas.shape)), 1e4)
        radius, radii = size * rng.uniform(0.2, 0.7), np.linalg.norm(local, axis=-1)
        shading = random_shading(rng, local, size) - rng.uniform(0, 3) * (radii / size) ** 2
        level = brightness * (rng.uniform(0.4, 1) + rng.choice([0, 0.1, 0.3]) * shading)
        canvas.paint(box, radii - radius, np.float32(level)[..., None] * canvas.colour())
        if rng.random() < 0.4:
            canvas.paint(box, abs(radii - radius * rng.uniform(0.4, 0.9)) - rng.uniform(1, 5), 0)
    typical = log_uniform(rng, *sizes)
    for _ in range(round(log_uniform(rng, 4, 300 / typical))):
        box, local = canvas.around(canvas.somewhere(), 2 * typical)
        outline = np.linalg.norm(local, axis=-1) - typical * rng.uniform(0.75, 1.25)
        if rng.random() < 0.3:
            _add_step(canvas, rng.uniform(0.6, 1.4), (1.2 * typical, 2 * typical))
        elif canvas.distance[box][outline < 0].min(initial=9) > 2:
            step = rng.uniform(0.6, 1.4) * rng.choice([-1, 1]) * canvas.colour()
            canvas.paint(box, outline, canvas.values[box] + step, sheer=True)
    return seen(canvas, rng.choice([0, 0.6, log_uniform(rng, 0.4, 1.2)]), 0)


def with_specks(canvas: Canvas, values: Array, edges: Array) -> Scene:
    """Dust or beads, far brighter than the scene, whose noise stays as it was."""
    rng, canvas.detail = canvas.rng, canvas.detail or float(np.ptp(values)) or 1.0
    canvas.values[:], canvas.distance[:] = 0, 99
    height, blur = canvas.detail * log_uniform(rng, 5, 150), rng.uniform(0.4, 1.5)
    for _ in range(rng.integers(1, 4)):
        box, _, outline = random_outline(canvas, log_uniform(rng, 4, 30), 0)
        canvas.paint(box, outline, np.float32(height))
    light = canvas.blurred(canvas.values, blur)
    edges = np.maximum(edges * (light[..., 0] < canvas.detail), band(canvas.distance, blur))
    return values * (1 - light / height) + light, edges


def _add_shell(canvas: Canvas, brightness: float) -> None:
    rng = canvas.rng
    radius = canvas.extent.mean() * rng.uniform(0.35, 0.9)
    box, local = canvas.around(canvas.extent * rng.uniform(0.2, 0.8, len(canvas.shape)), 1e4)
    inside = radius - np.linalg.norm(local, axis=-1) + wobble(rng, local, radius, 2)
    canvas.paint(box, inside, np.float32(brightness * rng.uniform(0.6, 1)))
    if rng.random() < 0.7:
        canvas.paint(
            box, inside + rng.uniform(4, 16), np.float32(-brightness * rng.uniform(0, 0.7))
        )


def shapes(canvas: Canvas) -> Scene:
    """Overlapping shaded shapes and bars, as in drawings, depth maps and scans."""
    rng = canvas.rng
    paint_ground(canvas)
    blur = rng.choice([0, log_uniform(rng, 0.4, 1.3), log_uniform(rng, 1, 5)], p=[0.7, 0.14, 0.16])
    aliased = not blur and rng.random() < 0.75
    shading, has_faint = rng.choice([0, 0.04, 0.1, 0.15, 0.2]), rng.random() < 0.22
    largest = log_uniform(rng, 30, 100) * min(canvas.extent.mean() / 144, 1.1)
    for _ in range(round(log_uniform(rng, 3, 32 / (1 + blur / 2)))):
        radius = max(largest * log_uniform(rng, 0.2, 1), 3 + 3 * blur)
        box, local, outline = random_outline(canvas, radius, 0.1 if blur < 1 else 0)
        if not (outline < 0).any():
            continue
        level, scale = rng.uniform(0, 1) * canvas.colour(), 1.0
        if has_faint and rng.random() < 0.6:  # A step on what is there, up to 100 times fainter.
            scale = log_uniform(rng, 0.01, 0.3)
            level = canvas.values[box] + scale * rng.choice([-1, 1]) * canvas.colour()
        surface, line = (
            random_shading(rng, local, max(radius, 15)) * shading * min(1, 2 * scale),
            None,
        )
        if radius > 20 and not blur and rng.random() < 0.07:
            roof, line = crease(canvas, local)
            surface = surface + roof
        canvas.paint(box, outline, level + surface[..., None], aliased=aliased, sheer=scale < 1)
        if line is not None:
            canvas.mark(box, line, outline < 0)
    return seen(canvas, blur, 0.5 if blur > 1 else 0.12)


def surfaces(canvas: Canvas) -> Scene:
    """Large and steeply shaded shapes, whose outlines fade where both sides are equally bright."""
    rng, size = canvas.rng, canvas.extent.mean()
    _, local = canvas.around(canvas.extent / 2, 1e4)
    canvas.values += 0.5 + 0.2 * random_shading(rng, local, size)[..., None] * canvas.colour()
    shading, aliased = rng.uniform(0.04, 0.2), rng.random() < 0.7
    for _ in range(rng.integers(4, 18)):
        radius = size * rng.uniform(0.15, 0.5)
        box, local, outline = random_outline(canvas, radius, 0)
        surface = shading * random_shading(rng, local, radius)[..., None]
        level = rng.uniform(0.15, 0.85) * canvas.colour()
        canvas.paint(box, outline, level + surface, aliased=aliased)
    return seen(canvas, 0, 0)


def depth(canvas: Canvas) -> Scene:
    """Slanted planes and rods in front of one another, with ragged and unblended outlines."""
    rng = canvas.rng
    paint_ground(canvas)
    ragged = canvas.field(log_uniform(rng, 0.8, 4)) * rng.choice([0, 0.2, 0.5])
    relief = canvas.field(log_uniform(rng, 2, 12))[..., None] * log_uniform(rng, 0.0005, 0.008)
    count = round(log_uniform(rng, 3, 30))
    for _ in range(count):
        radius = log_uniform(rng, 10, 90)
        box, local, outline = random_outline(canvas, radius, 0.15)
        outline = signed_distance(outline) + ragged[box]
        if not (outline < 0).any():
            continue
        surface, line = random_shading(rng, local, 100) * log_uniform(rng, 0.02, 0.25), None
        if radius > 25 and rng.random() < 0.2:
            roof, line = crease(canvas, local)
            surface = surface + roof
        nearest = np.quantile(canvas.values[box][outline < 0], rng.uniform(0.5, 1))
        level = nearest + log_uniform(rng, 0.1, 1.2) / count**0.5
        canvas.paint(box, outline, level + surface[..., None], aliased=True)
        if line is not None:
            canvas.mark(box, line, outline < 0)
    return canvas.values + relief, band(canvas.distance)


def things(canvas: Canvas) -> Scene:
    """Many textured shapes of every size, with the statistics of a photograph."""
    rng, is_flat = canvas.rng, len(canvas.shape) == 2
    textures = [canvas.field(log_uniform(rng, 0.6, 6), rng.uniform(0.7, 1.6)) for _ in range(2)]
    textures += [photographs.texture(rng, canvas.shape) for _ in range(2 * is_flat)]
    roughness, spread = log_uniform(rng, 0.004, 0.04), rng.uniform(0.5, 1)
    paint_ground(canvas)
    canvas.values += textures[-1][..., None] * roughness
    for _ in range(round(log_uniform(rng, 12, 150 if is_flat else 60))):
        radius = log_uniform(rng, 3, 60) * min(canvas.extent.mean() / 144, 1) + 1
        box, local, outline = random_outline(canvas, radius, 0.22)
        surface = random_shading(rng, local, max(radius, 10)) * rng.uniform(0, 0.12)
        detail = textures[rng.integers(len(textures))][box]
        surface = surface + detail * roughness * log_uniform(rng, 0.3, 2.2)
        level = (0.5 + spread * rng.uniform(-0.5, 0.5)) * canvas.colour()
        canvas.paint(box, outline, level + surface[..., None])
    values, edges = seen(canvas, rng.choice([0, 0.5, 0.7, 1.0]), 0)
    if rng.random() < 0.25:  # Cameras sharpen.
        values = values + rng.uniform(0.2, 0.8) * (values - canvas.blurred(values, 1.2))
    return values, edges


def cells(canvas: Canvas) -> Scene:
    """Textured blobs that touch, with haze, on a dark ground."""
    rng, ndim = canvas.rng, len(canvas.shape)
    typical = log_uniform(rng, 5, 58 if ndim == 2 else 22)
    mottle = canvas.field(max(typical * log_uniform(rng, 0.04, 0.25), 0.8), rng.choice([0, 0.6]))
    spots = np.maximum(canvas.field(max(typical * rng.uniform(0.07, 0.16), 1)) - 1.1, 0)
    texture = np.exp(
        mottle * log_uniform(rng, 0.05, 0.3) + spots * rng.choice([0, -0.6, -0.3, 0.3, 0.6])
    )
    dome, variety = rng.uniform(0, 1) ** 1.5, rng.uniform(0.1, 0.75)
    room = np.prod(canvas.extent) / (2 * typical) ** ndim
    placed: list[tuple[Array, float]] = []
    for _ in range(int(np.clip(room * log_uniform(rng, 0.1, 1.5), 2, 110))):
        radius, centre = typical * rng.uniform(0.7, 1.25), canvas.somewhere()
        if placed and rng.random() < 0.3:
            beside, other = placed[rng.integers(len(placed))]
            direction = rng.normal(size=ndim)
            centre = beside + direction / np.linalg.norm(direction) * 0.8 * (radius + other)
        if any(np.linalg.norm(centre - c) < 0.72 * (radius + r) for c, r in placed):
            continue
        placed.append((centre, radius))
        box, local = canvas.around(centre, 1.5 * radius)
        outline = np.linalg.norm(local / np.float32(radius * rng.uniform(0.6, 1.1, ndim)), axis=-1)
        outline += wobble(rng, local, radius, rng.uniform(0, 0.06)) - 1
        thickness = np.sqrt(np.clip(1 - (outline + 1) ** 2, 0.02, 1))
        glow = 0.6 * np.exp(rng.normal(0, variety)) * (1 + dome * (thickness - 1)) * texture[box]
        canvas.paint(box, outline, glow[..., None] * np.abs(canvas.colour()))

    canvas.detail = 0.6 - 0.2 * dome  # A typical blob, and not the brightest.
    haze = canvas.blurred(canvas.values, min(typical * rng.uniform(0.2, 0.6), 10))
    # Phase contrast gives a dark halo where fluorescence gives a bright one.
    canvas.values += haze * (-rng.uniform(0.2, 0.6) if rng.random() < 0.12 else rng.uniform(0, 0.6))
    canvas.values += (2 + canvas.field(log_uniform(rng, 6, 30)))[..., None] * log_uniform(
        rng, 0.001, 0.03
    )
    values, edges = seen(canvas, min(log_uniform(rng, 0.7, 4.5 + typical / 12), typical / 5), 0.4)
    if rng.random() < 0.6:  # Granules that are in focus, where the outline is not.
        granules = canvas.field(log_uniform(rng, 0.5, 2), rng.choice([0, 0.7]))
        values = values * np.exp(granules * log_uniform(rng, 0.02, 0.13))[..., None]
    if rng.random() < 0.3:  # Debris, or the peaks of a grain that is clipped at black.
        specks = np.maximum(canvas.field(log_uniform(rng, 0.6, 1.8)) - rng.uniform(0, 2.5), 0)
        values = values + specks[..., None] * log_uniform(rng, 0.02, 0.12) * np.ptp(values)
    if rng.random() < 0.15:
        values = np.minimum(values, np.quantile(values, 0.999) * rng.uniform(0.6, 1))
    return values, edges


def cluttered_cells(canvas: Canvas) -> Scene:
    """Cells with coarse chromatin, among wisps and clouds too faint to be anybody's outline."""
    rng, (values, edges) = canvas.rng, cells(canvas)
    inside = canvas.blurred(np.float32(canvas.labels > 0), 1.5)
    chromatin = canvas.field(log_uniform(rng, 0.7, 3), rng.choice([0, 0.5, 0.9]))
    values = values * np.exp(inside * chromatin * log_uniform(rng, 0.02, 0.17))[..., None]
    clutter = np.maximum(canvas.field(log_uniform(rng, 2, 12), rng.choice([0, 0.7])), 0) * 0.4
    for _ in range(rng.integers(4)):
        across = signed_distance(canvas.field(log_uniform(rng, 15, 60))) / log_uniform(rng, 1, 8)
        profile = np.exp(-(across**2)) if rng.random() < 0.7 else np.tanh(across / 2) / 2
        clutter += profile * np.maximum(canvas.field(log_uniform(rng, 8, 30)) + 0.3, 0)
    return values + clutter[..., None] * log_uniform(rng, 0.004, 0.04), edges


def tissue(canvas: Canvas) -> Scene:
    """Folded layers, as in MRI and CT, sometimes inside a far brighter shell."""
    rng = canvas.rng
    scale = log_uniform(rng, 2.5, 14 if len(canvas.shape) == 2 else 7)
    folds = canvas.field(scale) + canvas.field(2.5 * scale) * rng.uniform(0, 1)
    shading = canvas.field(scale * rng.uniform(0.5, 2))[..., None] * rng.uniform(0, 0.06)
    canvas.values[:] = rng.uniform(0, 1) + shading
    for depth in np.sort(rng.uniform(-1.6, 1.6, rng.integers(1, 4)))[::-1]:
        canvas.paint(canvas.everywhere, folds - depth, rng.random() * canvas.colour() + shading)
    if rng.random() < 0.25:
        _add_shell(canvas, log_uniform(rng, 1.5, 8))
    return seen(canvas, log_uniform(rng, 0.5, 0.45 * scale), 0.4)


def filaments(canvas: Canvas) -> Scene:
    """Fibres and spots, as fluorescence shows them."""
    rng, light = canvas.rng, np.zeros(canvas.values.shape, np.float32)
    heading, disorder = rng.uniform(0, 7), log_uniform(rng, 0.15, 3)
    longest = rng.choice([2, 30, 300])
    for _ in range(round(log_uniform(rng, 12, 250))):
        turns = rng.normal(0, rng.choice([0.005, 0.03, 0.12]), rng.integers(1, longest))
        angles = heading + rng.normal(0, disorder) + np.cumsum(turns)
        path = canvas.somewhere() + np.cumsum([np.sin(angles), np.cos(angles)], 1).T / 2
        path = path[((path >= 0) & (path < np.subtract(canvas.shape, 1))).all(1)]
        corners, colour = path.astype(int), np.abs(canvas.colour()) * rng.lognormal(0, 0.6)
        for offset in np.ndindex(2, 2):
            shares = np.prod(1 - np.abs(path - corners - offset), axis=1)
            np.add.at(light, tuple((corners + offset).T), shares[:, None] * colour)
    light = canvas.blurred(light, log_uniform(rng, 0.7, 2))
    light += canvas.blurred(light, 6) * rng.uniform(0, 2)
    light *= np.exp(canvas.field(log_uniform(rng, 1.5, 15)) * rng.uniform(0, 0.5))[..., None]
    light /= light.max() + 1e-9
    cloud = np.maximum(canvas.field(log_uniform(rng, 2, 12), 0.8) + 1, 0) * rng.uniform(0, 0.1)
    return light + cloud[..., None], photographs.gradient_edges(light, 1.0, 0.04)


def unlabelled_photograph(canvas: Canvas) -> Scene:
    """For the denoising network alone, which needs no edges."""
    rng = canvas.rng
    image = photographs.crop(rng, canvas.shape) ** log_uniform(rng, 0.7, 1.4)
    if rng.random() < 0.2:  # A cut-out from another gives more edges than the few pictures hold.
        canvas.values = image.copy()
        for _ in range(rng.integers(1, 4)):
            box, _, outline = random_outline(canvas, rng.uniform(20, 60), 0.1)
            canvas.paint(box, outline, np.rot90(photographs.crop(rng, canvas.shape), 2)[box])
        image = canvas.values
    if canvas.channels == 1:
        image = image @ np.float32(rng.dirichlet([1, 1, 1]))[:, None]
    else:
        image = image[..., rng.permutation(3)]
    return image, band(canvas.distance)


def photograph(canvas: Canvas) -> Scene:
    image, _ = unlabelled_photograph(canvas)
    contrast = max(np.ptp(np.quantile(ndimage.uniform_filter(image, (3, 3, 1)), [0, 1])), 0.6)
    edges = [
        photographs.gradient_edges(image, *scale * contrast ** np.arange(2)) for scale in _CANNY
    ]
    return image, np.mean(edges, 0)


#: The blurs and high thresholds, for unit contrast, whose edges are averaged in a photograph.
_CANNY = np.array([(0.7, 0.036), (1.2, 0.032)])
