"""Cut an image or a volume into the regions that its edges enclose."""

from skpolyedge._segments.mosaic import Mosaic
from skpolyedge._segments.regions import enclosed, regions

__all__ = ["Mosaic", "enclosed", "regions"]
