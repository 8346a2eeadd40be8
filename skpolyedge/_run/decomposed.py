"""A solution that is at hand, and is read in tiles."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

from skpolyedge._input.image import Image, Layout
from skpolyedge._input.options import ModelArguments, ModelOptions
from skpolyedge._model.fit import Fit
from skpolyedge._run.pipeline import Job
from skpolyedge._run.shipped import Shipped
from skpolyedge._run.tiles import Halo, Tile, tiles
from skpolyedge._simd.threads import Threads


@dataclass
class Decomposed(Job):
    """A job whose first four steps are done."""

    whole: Fit = field(kw_only=True)

    @classmethod
    def of(cls, fit: Fit, layout: Layout, predictor: Shipped, scale: Any, *running: Any) -> Self:
        given = ModelArguments(
            smoothing=fit.smoothing, degree=fit.basis.degree, spacing=fit.spacing, scale=scale
        )
        options = ModelOptions.check(given, layout.ndim)
        options.check_shape(fit.observed.shape)
        return cls(Image(fit.observed, None, layout), options, predictor, *running, whole=fit)

    def fits(self) -> Iterator[tuple[Tile, Fit, Threads]]:
        halo, whole = Halo.to_read(self.layout.ndim, self.whole.scale), self.layout.ndim == 1
        with Threads(self.workers) as threads:
            for tile in tiles(self.shape[:-1], halo, self.verbose, whole=whole):
                yield tile, self.whole.part(*tile.outer), threads

    def fit(self, *names: str) -> Fit:
        return self.whole

    def unsolved(self) -> Job:
        """A job on the data that the solution keeps, which lack the outliers already."""
        options, noise = replace(self.options, outliers=False), replace(self.whole.noise, fill=())
        if isinstance(self.predictor, Shipped):
            noise = self.predictor.adapted(noise, self.image)
        return Job(self.image, options, self.predictor, self.workers, self.verbose, noise)

    def predicted_anew(self) -> Self:
        """With this predictor's maps, at this scale."""
        maps = self.unsolved().fit("probability").probability
        return replace(self, whole=replace(self.whole, probability=maps, scale=self.options.scale))
