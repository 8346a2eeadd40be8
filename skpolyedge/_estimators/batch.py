"""Split `X` into images, and give results back in the form that `X` had."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skpolyedge._input.image import as_real_array, is_dask

Images = ArrayLike | Iterable[ArrayLike]


class Form(Enum):
    ONE = auto()
    STACK = auto()
    LIST = auto()
    OBJECTS = auto()  # A 1-D array of objects, or a pandas Series.


@dataclass(frozen=True)
class Batch:
    """The images or volumes of one argument: views of the caller's data where possible."""

    images: list[Any]
    form: Form
    name: str
    given: Any
    ndim: int  # 2 for images and 3 for volumes.

    @classmethod
    def split(cls, given: Any, name: str, *, has_channels: bool) -> Self:
        ndim = 3 if has_channels else 2  # Of one image. A volume has one more.
        form = _form_of_collection(given, ndim)
        if form is not None:
            # Never by index: the labels of a Series need not start at 0.
            images = [as_real_array(item, f"{name}[{i}]") for i, item in enumerate(given)]
        else:
            array = as_real_array(given, name)
            form = Form.STACK if array.ndim in (ndim + 1, ndim + 2) else Form.ONE
            images = list(array) if form is Form.STACK else [array]
        if not images:
            raise ValueError(f"{name} is empty. Pass at least one image.")
        batch = cls(images, form, name, given, images[0].ndim - has_channels)
        for index, image in enumerate(images):
            if image.ndim not in (ndim, ndim + 1):
                raise ValueError(
                    f"{batch.label(index)} has shape {image.shape}, but an image has {ndim} axes "
                    f"and a volume {ndim + 1} {'with' if has_channels else 'without'} "
                    f"channel_axis. {_advice(name, image.ndim, has_channels)}"
                )
            if image.ndim != images[0].ndim:
                raise ValueError(
                    f"{name}[0] has shape {images[0].shape} and {name}[{index}] {image.shape}. "
                    "Pass only images or only volumes, all with channels or all without."
                )
        return batch

    def label(self, index: int) -> str:
        """What to call one image in a message."""
        return self.name if self.form is Form.ONE else f"{self.name}[{index}]"

    def join(self, results: list[Any]) -> Any:
        """One result for each image, in the form of the argument."""
        if self.form is Form.ONE:
            return results[0]
        if self.form is Form.STACK and (isinstance(results[0], np.ndarray) or is_dask(results[0])):
            return np.stack(results)
        if self.form is not Form.OBJECTS:
            return results
        objects = np.fromiter(results, object, len(results))
        if hasattr(self.given, "iloc"):
            return type(self.given)(objects, index=self.given.index, name=self.given.name)
        return objects


def _form_of_collection(given: Any, ndim: int) -> Form | None:
    """The form of something that holds separate images, or None if it is one array."""
    if hasattr(given, "__array__") or hasattr(given, "toarray"):
        is_objects = getattr(given, "ndim", 0) == 1 and given.dtype == object
        return Form.OBJECTS if is_objects else None
    if not isinstance(given, Collection) or isinstance(given, str | bytes | Mapping):
        return None
    # Nested lists of plain numbers, as deep as one image, are that image.
    first, depth = given, 0
    while isinstance(first, list | tuple) and first:
        first, depth = first[0], depth + 1
    return None if 0 < depth <= ndim and np.isscalar(first) else Form.LIST


def _advice(name: str, ndim: int, has_channels: bool) -> str:
    if ndim < 2:
        return (
            f"Reshape your data: {name} is one image, a stack of images or a list of them. "
            "For a 1-D signal use denoise_polysparse or detect_edges."
        )
    if not has_channels:
        return "For colour images, write channel_axis=-1."
    if ndim == 2:
        return "For grey images, write channel_axis=None."
    return f"Reshape your data: {name} is one image, a stack of images or a list of them."
