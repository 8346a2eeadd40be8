"""The arguments that the public functions share, and what they ask to be read from."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from skpolyedge._functions.decomposition import Decomposition
from skpolyedge._input.image import Image
from skpolyedge._input.options import ModelArguments, ModelOptions, check_scale, check_workers, flag
from skpolyedge._run.decomposed import Decomposed
from skpolyedge._run.pipeline import Job
from skpolyedge._run.shipped import Edges, Shipped


@dataclass(frozen=True, kw_only=True)
class Request(ModelArguments):
    """As the caller gave them, not yet checked."""

    image: Any
    channel_axis: Any = None
    mask: Any = None
    workers: Any = 1
    verbose: Any = False

    @classmethod
    def of(cls, arguments: dict[str, Any]) -> Self:
        """From the ``locals()`` of a public function, before it has changed any."""
        return cls(**{f.name: arguments[f.name] for f in fields(cls) if f.name in arguments})

    def job(self, predictor: Shipped | None = None, whole: str | None = None) -> Job:
        """Check everything. `whole` names a function that has no lazy form."""
        image = Image.check(
            self.image, self.mask, self.channel_axis, sigma=self.sigma, spacing=self.spacing
        )
        given = self if image.sigma_map is None else replace(self, sigma=None)
        options = ModelOptions.check(given, image.layout.ndim)
        options.check_shape(image.shape)
        if image.is_lazy and whole:
            raise TypeError(f"{whole} needs the whole image at once; pass image.compute().")
        return Job(image, options, predictor or Edges(), *self._running())

    def source(self, predictor: Shipped | None = None, whole: str | None = None) -> Job:
        """The same, where the image may be a `Decomposition`."""
        if not isinstance(result := self.image, Decomposition):
            return self.job(predictor, whole)
        predictor, running = predictor or Edges(), self._running()
        self._refuse_model_options(result)
        fit, layout, scale = result._to_fit(), result._layout, self.scale
        if result._awaits_filter:
            is_anew = is_refined = self.refine is None or flag("refine", self.refine)
        else:
            is_refined = fit.probability is not None and layout.ndim > 1
            # None is kept as 1. The maps that it holds are those of edges.
            is_as_solved = scale is None or (is_refined and 1 < check_scale(scale) == fit.scale)
            is_anew = is_refined and not (is_as_solved and isinstance(predictor, Edges))
        if scale is not None and not is_refined:
            raise ValueError(
                "scale is where the network looks for edges, and this Decomposition was "
                "solved without it. Leave scale at None, or decompose with the default options."
            )
        if scale is None and fit.scale > 1:
            scale = fit.scale
        source = Decomposed.of(fit, layout, predictor, scale, *running)
        return source.predicted_anew() if is_anew else source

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
