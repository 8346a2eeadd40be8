"""The arguments that the public functions share, and what they ask to be read from."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from skpolyedge._functions.decomposition import Decomposition
from skpolyedge._input.image import Image
from skpolyedge._input.options import ModelArguments, ModelOptions, check_scale, check_workers, flag
from skpolyedge._run.job import Job, Solved


@dataclass(frozen=True, kw_only=True)
class Request(ModelArguments):
    """As the caller gave them, not yet checked."""

    image: Any
    channel_axis: Any = None
    mask: Any = None
    workers: Any = 1
    verbose: Any = False

    def job(self, whole: str | None = None) -> Job:
        """Check everything. `whole` names a function that has no lazy form."""
        image = Image.check(
            self.image, self.mask, self.channel_axis, sigma=self.sigma, spacing=self.spacing
        )
        given = self if image.sigma_map is None else replace(self, sigma=None)
        options = ModelOptions.check(given, image.layout.ndim)
        options.check_shape(image.shape)
        if image.is_lazy and whole:
            raise TypeError(f"{whole} needs the whole image at once; pass image.compute().")
        return Job(image, options, *self._running())

    def source(self, whole: str | None = None) -> Job | Solved:
        """The same, where the image may be a `Decomposition`."""
        if not isinstance(self.image, Decomposition):
            return self.job(whole)
        running = self._running()
        self._refuse_model_options(self.image)
        source = Solved(self.image._to_fit(), self.image._layout, *running)
        if self.image._awaits_filter and (self.refine is None or flag("refine", self.refine)):
            return source.at_scale(self.scale)
        if self.scale is None:
            return source
        if source.whole.probability is None or source.layout.ndim == 1:
            raise ValueError(
                "scale is where the fitted filter looks for edges, and this Decomposition was "
                "solved without it. Leave scale at None, or decompose with the default options."
            )
        is_as_solved = 1 < check_scale(self.scale) == source.whole.scale  # None is kept as 1.
        return source if is_as_solved else source.at_scale(self.scale)

    def _running(self) -> tuple[int, bool]:
        return check_workers(self.workers), flag("verbose", self.verbose)

    def _refuse_model_options(self, result: Decomposition) -> None:
        as_solved = {
            "channel_axis": result.channel_axis,
            "refine": result._probability is not None and result._layout.ndim > 1,
        }
        if result._awaits_filter:
            as_solved["refine"] = self.refine
        for item in fields(self):
            if item.name in ("image", "scale", "workers", "verbose"):
                continue
            allowed: tuple[Any, Any] = item.default, as_solved.get(item.name, item.default)
            if not any(np.array_equal(getattr(self, item.name), value) for value in allowed):
                raise ValueError(
                    f"{item.name} has no effect on a Decomposition, which is already solved. "
                    "Give it to decompose."
                )
