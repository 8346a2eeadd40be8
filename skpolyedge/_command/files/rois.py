"""Objects as a .zip for ImageJ's ROI Manager, through roifile."""

from collections.abc import Iterable
from typing import Any, BinaryIO
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np

from skpolyedge._command.files.extras import library_for
from skpolyedge._command.files.polygons import Polygon

_MOVE, _LINE, _CLOSE = 0, 1, 4  # The steps of a composite ROI's path.


def write_rois(
    file: BinaryIO, pages: Iterable[tuple[dict[int, list[Polygon]], dict[str, int]]]
) -> None:
    # Not roiwrite, which takes only a path, and appends to what is there.
    with ZipFile(file, "w", ZIP_DEFLATED) as archive:
        for objects, place in pages:
            for label, polygons in objects.items():
                roi = _roi([(ring[:-1, ::-1] + 0.5).astype(int) for p in polygons for ring in p])
                roi.name = f"{place['page']}-{label}" if place else str(label)
                if len(place) > 2:  # ImageJ counts from 1, and takes 0 for all.
                    along = (place.get(name, -1) + 1 for name in ("channel", "slice", "frame"))
                    roi.c_position, roi.z_position, roi.t_position = along
                elif place:
                    roi.position = place["page"] + 1
                archive.writestr(f"{roi.name}.roi", roi.tobytes())


def _roi(rings: list[Any]) -> Any:
    """`rings` are of (x, y) from the image's corner, and do not repeat their first point."""
    roifile, points = library_for("imagej"), np.vstack(rings)
    if len(rings) == 1:
        roi = roifile.ImagejRoi.frompoints(points, name="")
        roi.roitype = roifile.ROI_TYPE.TRACED  # As the wand makes them.
    else:
        path = []
        for ring in rings:
            steps = np.insert(ring, 0, [_MOVE] + [_LINE] * (len(ring) - 1), axis=1)
            path += [*steps.ravel(), _CLOSE]
        roi = roifile.ImagejRoi(roitype=roifile.ROI_TYPE.RECT)
        roi.multi_coordinates, roi.shape_roi_size = np.array(path, np.float32), len(path)
    (roi.left, roi.top), (roi.right, roi.bottom) = points.min(0).tolist(), points.max(0).tolist()
    return roi
