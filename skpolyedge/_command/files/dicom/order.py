"""Put DICOM frames on a grid of times and slices, by what each says of itself."""

from collections.abc import Callable
from datetime import UTC, datetime
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.files.extras import library_for
from skpolyedge._command.files.geometry import Geometry, Place, even_interval
from skpolyedge._command.files.page import Axes

# DICOM counts towards the patient's left and back, and NIfTI towards the right and front.
_LPS_TO_RAS = np.diag([-1.0, -1.0, 1.0, 1.0])
_POSITION_TOLERANCE = 0.1  # Of the distance between slices. Positions are rounded as text.
_ROUNDING = 1e-3  # Of millimetres, and of direction cosines.
_GROUPS = (
    "PixelMeasuresSequence",
    "PlanePositionSequence",
    "PlaneOrientationSequence",
    "PixelValueTransformationSequence",
    "FrameContentSequence",
    "CardiacSynchronizationSequence",
    "MREchoSequence",
)
_COUNTERS = ("TemporalPositionIndex", "TemporalPositionIdentifier")
_MILLISECONDS = ("TriggerTime", "NominalCardiacTriggerDelayTime", "FrameReferenceTime")


class NoGridError(ValueError):
    """The frames make neither a volume nor a film."""


class Frame:
    def __init__(self, header: Any, index: int, film_time: float) -> None:
        self.header, self.index, self.film_time = header, index, film_time
        own = header.get("PerFrameFunctionalGroupsSequence", [])[index : index + 1]
        groups = (*own, *header.get("SharedFunctionalGroupsSequence", []))
        self._items = [group[name][0] for group in groups for name in _GROUPS if group.get(name)]

    def get(self, keyword: str) -> Any:
        """An attribute from the frame's own group, from a shared one, or from the header."""
        values = (item.get(keyword) for item in (*self._items, self.header))
        return next((value for value in values if value is not None and value != ""), None)

    def geometry(self) -> Geometry:
        height, width = self.get("PixelSpacing") or self.get("ImagerPixelSpacing") or (0, 0)
        depth = self.get("SpacingBetweenSlices") or self.get("SliceThickness")
        return Geometry.from_sizes(height, width, "mm", depth)


def frames_of(header: Any, count: int) -> list[Frame]:
    steps = np.array(header.get("FrameTimeVector") or header.get("FrameTime"), float)
    times = np.cumsum(np.resize(steps, count))  # NaN unless it is a film.
    return [Frame(header, index, time) for index, time in enumerate(times)]


class Layout(NamedTuple):
    frames: list[Frame]
    axes: Axes
    distance: float | None = None
    place: Place | None = None
    interval: float | None = None


def arrange(frames: list[Frame]) -> Layout:
    first, count = frames[0], len(frames)
    geometry = first.geometry()
    if "MOSAIC" in (first.get("ImageType") or ()):
        raise NoGridError("its images are mosaics of slices, which dcm2niix can unpack")
    directions = [frame.get("ImageOrientationPatient") for frame in frames]
    stated = np.array([each for each in directions if each], float)
    if len(stated) and np.ptp(stated, axis=0).max() > 10 * _ROUNDING:
        raise NoGridError("its images lie in planes that are not parallel, as a localiser's do")
    corners = [frame.get("ImagePositionPatient") for frame in frames]
    is_film = "FrameTime" in first.header or "FrameTimeVector" in first.header
    # Older files of many frames state the position of the first alone.
    offsets = first.header.get("GridFrameOffsetVector") if count > 1 else None
    has_each = is_film or offsets or "PerFrameFunctionalGroupsSequence" in first.header
    if not (all(directions) and all(corners) and (has_each or not frames[-1].index)):
        if count > 1 and (timed := _in_time([frames], by_acquisition=False)):
            return Layout(timed[0], Axes("T", (count,)), geometry.slice_distance, None, timed[1])
        name = "T" if is_film else "Z" if geometry.slice_distance else "I"
        return Layout(frames, Axes(name, (count,)), geometry.slice_distance)

    across, down = stated[0].reshape(2, 3)
    normal, points = np.cross(across, down), np.array(corners, float)
    if offsets:
        points += np.outer([offsets[frame.index] - offsets[0] for frame in frames], normal)
    height, width = geometry.pixel_size or (1, 1)
    sizes = [frame.geometry().pixel_size or (1, 1) for frame in frames]
    if not np.allclose(sizes, sizes[0], rtol=_ROUNDING):
        raise NoGridError("its images differ in the size of their pixels")
    depths = points @ normal
    if first.header is frames[-1].header and depths[0] > depths[-1]:
        depths = -depths  # A file that is already in order stays as it is.
    slices, step = _slices(points, depths, normal * (geometry.slice_distance or 1), normal)
    affine = np.eye(4)
    affine[:3] = np.column_stack([across * width, down * height, step, points[slices[0][0]]])
    distance = abs(step @ normal) if len(slices) > 1 else geometry.slice_distance
    place = Place("nifti", _LPS_TO_RAS @ affine)
    repeats = [[frames[index] for index in indices] for indices in slices]
    if len(slices) == count:
        return Layout([frame for (frame,) in repeats], Axes("Z", (count,)), distance, place)
    if len({frame.get("EchoTime") or frame.get("EffectiveEchoTime") for frame in frames}) > 1:
        raise NoGridError("its images are of several echoes")
    if not (timed := _in_time(repeats, by_acquisition=True)):
        raise NoGridError("its images repeat each position, and their times do not tell them apart")
    axes = Axes("TZ", (len(slices[0]), len(slices))) if len(slices) > 1 else Axes("T", (count,))
    return Layout(timed[0], axes, distance, place, timed[1])


def _slices(
    points: NDArray[Any], depths: NDArray[Any], lone_step: NDArray[Any], normal: NDArray[Any]
) -> tuple[list[NDArray[np.intp]], NDArray[Any]]:
    """The indices of the frames in each slice, and the step from one slice to the next."""
    order = np.argsort(depths, kind="stable")
    slices = np.split(order, np.flatnonzero(np.diff(depths[order]) > _ROUNDING) + 1)
    if len({len(indices) for indices in slices}) == 1:
        grid = points[np.array(slices)]
        step = (grid[-1, 0] - grid[0, 0]) / (len(grid) - 1) if len(grid) > 1 else lone_step
        even = grid[0, 0] + np.arange(len(grid))[:, None, None] * step
        if np.abs(grid - even).max() < _POSITION_TOLERANCE * abs(step @ normal):
            return slices, step
    raise NoGridError("its images are not evenly spaced: some slices are lacking or repeated")


def _in_time(
    slices: list[list[Frame]], *, by_acquisition: bool
) -> tuple[list[Frame], float | None] | None:
    """The frames, one time after another, and the seconds between times. None if not stated.

    Any two images were acquired in turn, so that counts only for repeats of a known position.
    """

    def table(value: Callable[[Frame], Any]) -> NDArray[np.float64]:
        return np.array([[value(frame) for frame in row] for row in slices], float)

    keys = [table(methodcaller("get", key)) for key in _COUNTERS]
    clocks = [table(lambda frame: frame.film_time)]
    if by_acquisition:
        clocks += [*(table(methodcaller("get", key)) for key in _MILLISECONDS), table(_acquired)]
    keys += clocks + [table(methodcaller("get", "AcquisitionNumber"))] * by_acquisition
    for values in keys:
        if (np.diff(np.sort(values)) > 0).all():  # Never where one is lacking, and so NaN.
            order = np.argsort(values)
            steps = (np.diff(clock[0, order[0]]) for clock in clocks)
            rising = next((each / 1000 for each in steps if (each > 0).all()), None)
            frames = [row[i] for at in order.T for row, i in zip(slices, at, strict=True)]
            return frames, None if rising is None else even_interval(rising)
    return None


def _acquired(frame: Frame) -> float | None:
    """In milliseconds."""
    date, time = frame.get("AcquisitionDate") or "20000101", frame.get("AcquisitionTime")
    text = frame.get("FrameAcquisitionDateTime") or frame.get("AcquisitionDateTime")
    try:
        moment = library_for("dicom").valuerep.DT(text or date + time)
    except (TypeError, ValueError):
        return None
    # Not as local time, which Windows knows only from 1970.
    return 1000 * datetime.combine(moment, moment.time(), moment.tzinfo or UTC).timestamp()
