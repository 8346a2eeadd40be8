"""The checks that estimators need beyond those of the functions."""

import os
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from sklearn.utils.validation import check_memory

from skpolyedge._estimators.batch import Batch, Form
from skpolyedge._input.image import Image, as_real_array
from skpolyedge._input.options import ModelArguments, ModelOptions, is_integer

#: What a denoiser has handed out as parameter maps, by id. Their shape is that of a volume.
_PARAMETER_MAPS: WeakValueDictionary[int, Any] = WeakValueDictionary()


def note_parameter_maps(result: Any) -> None:
    _PARAMETER_MAPS.update({id(array): array for array in _arrays_of(result)})


def _refuse_parameter_maps(X: Any) -> None:
    if any(id(array) in _PARAMETER_MAPS for array in _arrays_of(X)):
        raise ValueError(
            "X holds parameter maps, from a PolySparseDenoiser with output='parameters', and not "
            "images. Use output='image' before another step: a detector reads the maps of its "
            "own solution."
        )


def _arrays_of(X: Any) -> list[Any]:
    is_objects = getattr(X, "ndim", 0) == 1 and X.dtype == object
    return list(X) if is_objects or isinstance(X, list | tuple) else [X]


def check_images(X: Any, arguments: ModelArguments, channel_axis: Any) -> Batch:
    """Check every image now, so that a bad last one does not waste the solves before it."""
    _refuse_parameter_maps(X)
    batch = Batch.split(X, "X", has_channels=channel_axis is not None)
    if batch.form is Form.STACK and batch.ndim == 2:
        _refuse_mistaken_stack(batch, arguments.spacing, channel_axis)
    for index, pixels in enumerate(batch.images):
        try:
            image = Image.check(
                pixels, None, channel_axis, sigma=arguments.sigma, spacing=arguments.spacing
            )
            if not image.is_lazy:
                image.check_values()
        except ValueError as error:
            hint = " An estimator takes NaN in place of mask." if "mask" in str(error) else ""
            raise ValueError(f"{batch.label(index)}: {error}{hint}") from None
        ModelOptions.check(arguments, batch.ndim).check_shape(image.shape)
    return batch


def _refuse_mistaken_stack(batch: Batch, spacing: Any, channel_axis: Any) -> None:
    shape = (len(batch.images), *batch.images[0].shape)
    if np.shape(spacing) == (3,):
        raise ValueError(
            f"X has shape {shape}, which is a stack of images, but spacing has three sizes. "
            "If X is one volume, pass [X]."
        )
    if channel_axis is None and shape[-1] in (3, 4):
        raise ValueError(
            f"X has shape {shape}. If it is one colour image, write channel_axis=-1. If it is a "
            "stack of narrow images, pass list(X)."
        )


def refuse_rows_as_samples(batch: Batch, y: Any) -> None:
    """Cross-validation would cut one image and its target into strips, and score those."""
    if batch.form is Form.ONE and y is not None and as_real_array(y, "y").ndim >= 2:
        raise ValueError(
            "X and y are each one image, whose rows scikit-learn would take for samples. Put each "
            "in a list, as in fit([image], [edges]), and to tune on that one image give the "
            "search cv=[([0], [0])]."
        )


def check_targets(y: Any, batch: Batch, channel_axis: int | None, *, are_maps: bool) -> Batch:
    """One target for each image, in its shape; edge maps lack the channels."""
    if y is None:
        wanted = "true edges" if are_maps else "clean version"
        raise ValueError(f"y is None, but a score needs the {wanted} of each image in X.")
    targets = Batch.split(y, "y", has_channels=channel_axis is not None and not are_maps)
    if len(targets.images) != len(batch.images):
        raise ValueError(
            f"X holds {len(batch.images)} image(s) and y {len(targets.images)}. "
            "Pass one target for each image."
        )
    for index, (image, target) in enumerate(zip(batch.images, targets.images, strict=True)):
        shape = list(image.shape)
        if are_maps and channel_axis is not None:
            del shape[channel_axis]
        if target.shape != tuple(shape):
            raise ValueError(
                f"{targets.label(index)} must have shape {tuple(shape)}, to match "
                f"{batch.label(index)}; got {target.shape}."
            )
    return targets


def check_n_jobs(n_jobs: Any) -> int | None:
    if n_jobs is None:
        return None
    if is_integer(n_jobs) and n_jobs != 0:
        return int(n_jobs)
    raise ValueError(
        f"n_jobs must be None, a positive integer or -1 for all cores; got {n_jobs!r}."
    )


def check_cache(memory: Any) -> Any:
    """A `joblib.Memory`, or None."""
    if memory is None:
        return None
    return check_memory(os.fspath(memory) if isinstance(memory, os.PathLike) else memory)
