"""A Zarr or HDF5 array as a view that reads only the part that is asked for."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray


def is_on_disk(array: Any, kinds: str = "biuf") -> bool:
    """Whether `array` is an image in a chunked store, with a dtype of one of these `kinds`."""
    is_stored = hasattr(array, "chunks") and not hasattr(array, "__dask_graph__")
    dtype = getattr(array, "dtype", None)
    return is_stored and isinstance(dtype, np.dtype) and dtype.kind in kinds and array.ndim > 1


class OnDisk(NDArrayOperatorsMixin):
    """Moving or adding an axis reads nothing. Any other index, or arithmetic, gives an array."""

    def __init__(self, store: Any, axes: tuple[int | None, ...] | None = None) -> None:
        self._store = store
        #: The store's axis behind each of ours, or None for an added one.
        self._axes = tuple(range(store.ndim)) if axes is None else axes
        self.shape = tuple(1 if axis is None else store.shape[axis] for axis in self._axes)
        self.dtype, self.ndim = store.dtype, len(self._axes)

    def transpose(self, order: list[int]) -> OnDisk:
        return OnDisk(self._store, tuple(self._axes[axis] for axis in order))

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        return np.asarray(self[:], dtype)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return getattr(ufunc, method)(*map(np.asanyarray, inputs), **options)

    def __getitem__(self, key: Any) -> Any:
        """Take slices, or arrays of indices that cross as those of `numpy.ix_` do."""
        if key is None:
            return OnDisk(self._store, (None, *self._axes))
        key = key if isinstance(key, tuple) else (key,)
        if key[0] is Ellipsis and key[1] is None:
            return OnDisk(self._store, (*self._axes, None))

        to_read: list[Any] = [slice(None)] * self._store.ndim
        to_keep = []
        for position, (axis, index) in enumerate(zip(self._axes, key, strict=False)):
            if not isinstance(index, slice):
                index = np.ravel(index)
            if axis is not None and isinstance(index, slice):
                to_read[axis], index = index, slice(None)
            elif axis is not None and position == 0:  # HDF5 takes one list, in rising order.
                to_read[axis], index = np.unique(index, return_inverse=True)
            to_keep.append(index)

        values = np.asarray(self._store[tuple(to_read)])
        values = values.transpose([axis for axis in self._axes if axis is not None])
        values = np.expand_dims(values, [i for i, axis in enumerate(self._axes) if axis is None])
        for position, index in enumerate(to_keep):
            values = values[*[slice(None)] * position, index]
        return values
