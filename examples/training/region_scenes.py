"""The scenes on which the merging of regions is fitted, each with its true regions."""

import fine_scenes
import numpy as np
import scenes
import soft_scenes
from canvas import Array, Box, Canvas, band, log_uniform, signed_distance
from forms import paint_ground, random_outline, random_shading, wobble
from mixture import KINDS, Kind, draw
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.measure import label

from skpolyedge._segments.merging import LEAST_AREA


class CreasedCanvas(Canvas):
    """A crease parts two regions, as a step does."""

    def mark(self, box: Box, line: Array, where: NDArray[np.bool_] | bool = True) -> None:
        super().mark(box, line, where)
        is_crease = np.zeros(self.shape, bool)
        is_crease[box] = where & (np.abs(signed_distance(line)) < 0.75)
        self.labels = _without(label(~is_crease * (self.labels + 1), connectivity=1), is_crease)


def _without(labels: NDArray[np.integer], unwanted: NDArray[np.bool_]) -> NDArray[np.integer]:
    """The `unwanted` pixels go to the nearest region."""
    if not unwanted.any():
        return labels
    return labels[*ndimage.distance_transform_edt(unwanted, None, False, True)]


def nuclei(
    canvas: Canvas,
    least: float = 4.5,
    most_clumping: float = 0.7,
    plain: bool = False,
    crowding: tuple[float, float] = (0.12, 1.3),
) -> scenes.Scene:
    """Blobs pressed together in clumps, with a seam between them or only a waist."""
    rng, ndim = canvas.rng, len(canvas.shape)
    typical, oval = log_uniform(rng, least, 44 if ndim == 2 else 14), rng.uniform(0.05, 0.4)
    room = np.prod(canvas.extent) / (2 * typical) ** ndim
    clumping, variety = rng.uniform(0.1, most_clumping), log_uniform(rng, 0.08, 0.6)
    # For each pixel, how far out it lies in the nearest blob and in the next: 1 on an outline.
    nearest, second = np.full((2, *canvas.shape), 9, np.float32)
    placed: list[tuple[Array, float]] = []
    for _ in range(int(np.clip(room * log_uniform(rng, *crowding), 3, 130))):
        radius, centre = typical * rng.lognormal(0, 0.17), canvas.somewhere()
        if rng.random() < 0.06:  # A fragment.
            radius = max(radius * rng.uniform(0.2, 0.5), 2.5)
        if placed and rng.random() < clumping:
            (beside, other), way = placed[rng.integers(len(placed))], rng.normal(size=ndim)
            centre = beside + way / np.linalg.norm(way) * rng.uniform(0.75, 1.05) * (radius + other)
        if any(np.linalg.norm(centre - c) < 0.74 * (radius + r) for c, r in placed):
            continue
        placed.append((centre, radius))
        box, local = canvas.around(centre, 1.8 * radius)
        radii = radius * np.exp(rng.uniform(0, oval) * np.linspace(-1, 1, ndim))
        local[..., 0] += local[..., -1] ** 2 * rng.normal(0, 0.4 * oval) / radius  # A bean.
        reach = np.linalg.norm(local / np.float32(radii), axis=-1)
        reach += wobble(rng, local, radius, rng.uniform(0, 0.05))
        canvas.labels[box][reach < np.minimum(nearest[box], 1)] = len(placed)
        second[box] = np.minimum(second[box], np.maximum(nearest[box], reach))
        nearest[box] = np.minimum(nearest[box], reach)

    if plain:
        canvas.values += np.float32(nearest < 1)[..., None] * rng.choice([-1, 1]) * canvas.colour()
        return scenes.seen(canvas, min(log_uniform(rng, 0.5, 2.5), typical / 5), 0.1)
    to_seam = (second - nearest) * typical / 2
    canvas.distance = np.where(nearest < 1, np.minimum(to_seam, (1 - nearest) * typical), 99)
    seams = np.clip(rng.uniform(-0.1, 0.45) + 0.15 * canvas.field(2 * typical), 0, 0.9)
    glow = rng.lognormal(0, variety, len(placed) + 1)[canvas.labels] * (canvas.labels > 0)
    glow *= 1 - seams * np.exp(-((to_seam / (0.7 + typical * rng.uniform(0, 0.1))) ** 2))
    glow *= 1 + rng.uniform(-0.15, 0.9) * (np.sqrt(np.clip(1 - nearest**2, 0.02, 1)) - 1)
    mottle = canvas.field(max(typical * log_uniform(rng, 0.05, 0.25), 0.9), rng.choice([0, 0.6]))
    spots = np.maximum(canvas.field(max(typical * rng.uniform(0.07, 0.16), 1)) - 1.1, 0)
    glow *= np.exp(mottle * log_uniform(rng, 0.04, 0.3) + spots * rng.uniform(-0.6, 0.6))
    light = canvas.blurred(glow, min(typical * rng.uniform(0.2, 0.8), 10)) * rng.uniform(0, 0.5)
    if rng.random() < 0.4:  # Cytoplasm, which takes up a little of the stain.
        wisps = np.maximum(canvas.field(typical * log_uniform(rng, 0.2, 1), 0.5), 0)
        light += wisps * log_uniform(rng, 0.01, 0.1)
    light += glow + canvas.field(log_uniform(rng, 6, 30)) * log_uniform(rng, 0.001, 0.04)
    if rng.random() < 0.2:
        light = np.minimum(light, rng.uniform(1.1, 2.5))
    canvas.values += np.float32(light)[..., None] * np.abs(canvas.colour())
    canvas.values *= rng.choice([1, -1], p=[0.85, 0.15])
    canvas.detail = 0.8
    return scenes.seen(canvas, min(log_uniform(rng, 0.6, 1 + typical / 9), typical / 5), 0.3)


def stacked_nuclei(canvas: Canvas) -> scenes.Scene:
    """Crowded, in a microscope's stack, where light spreads furthest along the axis."""
    rng = canvas.rng
    values, edges = nuclei(canvas, least=4, most_clumping=0.4, crowding=(0.8, 5))
    axial = rng.uniform(0.5, 2.5) / canvas.spacing[0]
    haze = ndimage.gaussian_filter(values, (3 * axial, 2, 2, 0))
    return ndimage.gaussian_filter1d(values, axial, 0) + rng.uniform(0, 1) * haze, edges


def dim_nuclei(canvas: Canvas) -> scenes.Scene:
    """Large and mostly single, to be seen in much noise."""
    return nuclei(canvas, least=20, most_clumping=0.15)


def grains(canvas: Canvas) -> scenes.Scene:
    """All equally bright and without texture, so that only a waist parts two."""
    return nuclei(canvas, least=6, plain=True)


def blurred_shapes(canvas: Canvas) -> scenes.Scene:
    """A few plain ones, out of focus. Their corners and the narrows between them part nothing."""
    rng = canvas.rng
    for _ in range(rng.integers(2, 7)):
        box, _, outline = random_outline(canvas, log_uniform(rng, 18, 55), 0)
        if rng.random() < 0.25 or not canvas.labels[box][outline < 0].any():
            level = rng.uniform(0.3, 1) * rng.choice([1, -1], p=[0.7, 0.3])
            canvas.paint(box, outline, level * canvas.colour())
    return scenes.seen(canvas, log_uniform(rng, 1.3, 5), 0)


def rooms(canvas: Canvas) -> scenes.Scene:
    """Depth as a camera has it, with little noise and with walls that no quadratic fits."""
    rng = canvas.rng
    paint_ground(canvas)
    for _ in range(rng.integers(6)):
        box, local, outline = random_outline(canvas, log_uniform(rng, 15, 120), 0.1)
        level = rng.uniform(0, 1) + rng.uniform(0, 0.1) * random_shading(rng, local, 100)
        canvas.paint(box, outline, level[..., None] * canvas.colour(), aliased=True)
    for width in log_uniform(rng, 25, 70), log_uniform(rng, 6, 25):
        canvas.values += canvas.field(width)[..., None] * width * log_uniform(rng, 3e-5, 8e-4)
    return scenes.seen(canvas, 0, 0)


def foam(canvas: Canvas) -> scenes.Scene:
    """Cells of all sizes between walls that are wide enough to have an edge on either side."""
    rng, pitch = canvas.rng, log_uniform(canvas.rng, 12, 50)
    paint_ground(canvas)
    canvas.values *= rng.choice([0, 0.3, 1])
    centres = rng.random((round(np.prod(canvas.extent) / pitch**2), 2)) * canvas.extent
    centres = np.delete(
        centres, KDTree(centres).query_pairs(pitch / 2, output_type="ndarray")[:, 0], 0
    )
    distances, owners = KDTree(centres).query(canvas.points, 2)
    apart = np.linalg.norm(centres[owners[..., 0]] - centres[owners[..., 1]], axis=-1)
    canvas.distance = np.float32(np.diff(distances**2)[..., 0] / (2 * apart))
    canvas.labels, canvas.detail = owners[..., 0], 0.5
    half = rng.uniform(0.5, min(2.5, pitch / 9)) * np.exp(0.15 * canvas.field(pitch / 2))
    wall = np.clip(half + 0.5 - canvas.distance, 0, 1)
    if rng.random() < 0.35:  # A film is bright along its middle.
        wall -= rng.uniform(0.3, 1) * np.clip(half - 0.8 - canvas.distance, 0, 1)
    wall *= np.exp(canvas.field(pitch / 2) * rng.uniform(0, 0.45)) * rng.choice([-1, -1, 1])
    levels = rng.normal(size=len(centres))[canvas.labels] * rng.choice([0, 0.03, 0.1])
    canvas.values += np.float32(wall + levels)[..., None] * canvas.colour()
    return scenes.seen(canvas, rng.uniform(0.4, 1.2), 0.5)


def beads(canvas: Canvas) -> scenes.Scene:
    """Dots that all but touch, on a ground that is one region."""
    rng, pitch = canvas.rng, log_uniform(canvas.rng, 8, 30)
    paint_ground(canvas)
    canvas.values *= rng.choice([0, 0.3])
    box, local = canvas.around(canvas.somewhere(), 1e4, upright=rng.random() < 0.5)
    gap, canvas.detail = rng.uniform(2.5, 0.5 * pitch), 1.0
    outline = np.linalg.norm(local % pitch - pitch / 2, axis=-1) - (pitch - gap) / 2
    canvas.paint(box, outline, canvas.values + rng.choice([-1, 1]) * canvas.colour())
    return scenes.seen(canvas, rng.uniform(0.3, min(gap / 3, pitch / 8, 2.5)), 0.2)


def flakes(canvas: Canvas) -> scenes.Scene:
    """Objects that are only a few slices deep, each blurred within its slices."""
    rng = canvas.rng
    paint_ground(canvas)
    canvas.values *= rng.choice([0, 0.3])
    canvas.detail, sign = 1.0, rng.choice([-1, 1])
    plane = Canvas(rng, canvas.shape[1:], 1, canvas.spacing[1:])
    for number in range(1, round(log_uniform(rng, 3, canvas.shape[0]))):
        box, _, outline = random_outline(plane, log_uniform(rng, 7, 26), 0)
        first = rng.integers(canvas.shape[0])
        box = slice(first, first + rng.choice([1, 1, 2, 2, 3, 5])), *box
        if not (canvas.labels[box] * (outline < 0)).any():
            canvas.labels[box][:, outline < 0] = number
            canvas.values[box][:, outline < 0] += sign * rng.uniform(0.6, 1.2) * canvas.colour()
    blur = rng.choice([0, rng.uniform(0.5, 2)])
    return ndimage.gaussian_filter(canvas.values, (0, blur, blur, 0)), band(canvas.distance)


#: Each scene's share of the images, and of the volumes.
_SHARES = {
    scenes.shapes: (0.1, 0.12),
    scenes.depth: (0.05, 0),
    scenes.cells: (0.12, 0.15),
    scenes.things: (0.04, 0.04),
    scenes.tissue: (0.02, 0.15),
    scenes.smooth: (0.03, 0.04),
    scenes.facets: (0.04, 0.03),
    scenes.faint: (0.03, 0.03),
    scenes.phantom: (0.025, 0.02),
    soft_scenes.mesh: (0.015, 0),
    soft_scenes.soft: (0.06, 0),
    fine_scenes.dots: (0.02, 0),
    fine_scenes.stars: (0.07, 0),
    fine_scenes.walls: (0.035, 0),
}
REGION_KINDS = [
    *(Kind(k.paint, *_SHARES[k.paint], k.noise_shares) for k in KINDS if k.paint in _SHARES),
    Kind(blurred_shapes, 0.04, 0, (0.08, 0.17, 0.4, 0.35, 0)),
    Kind(scenes.surfaces, 0.2, 0.1, (0.02, 0.02, 0.11, 0.85, 0)),
    Kind(nuclei, 0.22, 0.16, (0.01, 0.14, 0.33, 0.22, 0.3)),
    Kind(dim_nuclei, 0.04, 0, (0, 0, 0, 0.2, 0.8)),
    Kind(rooms, 0.06, 0, (0.15, 0.55, 0.25, 0.05, 0)),
    Kind(grains, 0.045, 0),
    Kind(foam, 0.055, 0, (0.04, 0.2, 0.5, 0.26, 0)),
    Kind(beads, 0.02, 0, (0.04, 0.2, 0.5, 0.26, 0)),
    Kind(flakes, 0, 0.6, (0.04, 0.06, 0.25, 0.65, 0)),
]
STACK_KINDS = [Kind(stacked_nuclei, 0, 1, (0, 0.03, 0.3, 0.57, 0.1))]


def draw_regions(
    canvas: CreasedCanvas, kinds: list[Kind]
) -> tuple[Array, NDArray[np.integer], str]:
    """A noisy view, its connected regions, and the name of its kind."""
    view = draw(canvas, kinds)
    labels = label(canvas.labels + 1, connectivity=1)
    labels = _without(labels, np.bincount(labels.ravel())[labels] < LEAST_AREA)
    return view.noisy, labels, view.kind.paint.__name__
