"""The two ways to objects: by their own network in an image, and otherwise from regions."""

from dataclasses import replace

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._objects.grey import in_grey
from skpolyedge._objects.ground import without_ground
from skpolyedge._objects.predictor import Objects, are_dark
from skpolyedge._objects.readout import objects_of
from skpolyedge._objects.sizes import without_crumbs
from skpolyedge._run.decomposed import Decomposed
from skpolyedge._run.pipeline import Job
from skpolyedge._segments import Mosaic, regions
from skpolyedge._segments.groups import Array, Labels
from skpolyedge._segments.merging import LEAST_AREA


def find_objects(job: Job, dark: bool | None, min_size: int | None) -> Labels:
    """`job` is one that gives edges. None chooses."""
    is_refined = job.options.refine
    if isinstance(job, Decomposed):
        is_refined = job.whole.probability is not None
    # The slices of a volume mislead the object network, and without `refine` it has no say.
    if job.layout.ndim == 3 or not is_refined:
        return without_crumbs(_by_regions(job, dark), min_size)
    least = min(LEAST_AREA * job.options.scale**2, np.inf if min_size is None else min_size)
    return without_crumbs(
        objects_of(*_maps(job, dark), least, np.full(2, job.options.scale)), min_size
    )


def _maps(job: Job, dark: bool | None) -> tuple[Floats, Array]:
    """Those of the object network, and the holes."""
    if isinstance(job, Decomposed):
        job = job.unsolved()
    job = in_grey(job)
    sign = -1 if (are_dark(job) if dark is None else dark) else 1
    shape = job.shape[:-1]
    maps, holes = np.empty((3, *shape), np.float32), np.empty(shape, bool)
    for tile, fit, _ in replace(job, predictor=Objects((sign,))).fits():
        maps[:, *tile.place] = np.moveaxis(fit.probability[tile.core], -1, 0)
        holes[tile.place] = fit.holes[tile.core]
    return maps, holes


def _by_regions(job: Job, dark: bool | None) -> Labels:
    mosaic = Mosaic(shape := job.shape[:-1])
    brightness, holes = np.empty(shape, np.float32), np.empty(shape, bool)
    for tile, fit, threads in job.fits():
        mosaic.add(regions(job.predictor.read_out(fit, threads), fit), tile.core, tile.place)
        values = (fit.denoised[tile.core] - fit.noise.offset) / fit.noise.scale
        brightness[tile.place], holes[tile.place] = values.mean(-1), fit.holes[tile.core]
    return without_ground(mosaic.finished(), brightness, dark) * ~holes
