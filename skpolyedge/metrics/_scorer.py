"""A scorer that takes labels, and lets a taught estimator say what its drawings stand for."""

from collections.abc import Callable
from typing import Any, Self

from skpolyedge.metrics._truth import true_edges


class DrawingScorer:
    """In all else it is the scorer of scikit-learn's that it holds."""

    def __init__(self, scorer: Any, recipe: tuple[Callable[..., Any], tuple[Any, ...]]) -> None:
        """`recipe` is the public call that made it, which is all that a pickle names of ours."""
        self._scorer, self._recipe = scorer, recipe

    def __call__(
        self, estimator: Any, X: Any, y_true: Any, sample_weight: Any = None, **more: Any
    ) -> float:
        last = _last_step(estimator)
        if hasattr(last, "_true_edges"):
            y_true = last._true_edges(y_true)
        else:
            y_true = true_edges(y_true, thin=bool(getattr(last, "thin", False)))
        if sample_weight is not None:
            more["sample_weight"] = sample_weight
        return float(self._scorer(estimator, X, y_true, **more))

    def set_score_request(self, **requests: Any) -> Self:
        self._scorer.set_score_request(**requests)
        return self

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name == "_scorer":
            raise AttributeError(name)
        return getattr(self._scorer, name)

    def __repr__(self) -> str:
        return repr(self._scorer)

    def __reduce__(self) -> tuple[Any, ...]:
        return *self._recipe, {"_scorer": self._scorer}


def _last_step(estimator: Any) -> Any:
    """Of any nest of pipelines and fitted searches."""
    if hasattr(estimator, "best_estimator_"):
        return _last_step(estimator.best_estimator_)
    return _last_step(estimator[-1]) if hasattr(estimator, "named_steps") else estimator
