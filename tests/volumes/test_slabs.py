"""Objects that are only a slice or two deep."""

import numpy as np
import pytest
from scenes import disc, noisy, outline, share_near
from scipy import ndimage

from skpolyedge import detect_edges


@pytest.mark.parametrize("step", [2, 4, 8, 35])
@pytest.mark.parametrize(("axis", "contrast", "blur"), [(0, 80, 1.5), (2, -40, 0)])
def test_each_slice_of_a_thin_object_has_its_rim(step, axis, contrast, blur):
    inside = np.zeros((11, 64, 72), bool)
    inside[[2, 6, 7]] = disc()
    stack = noisy(contrast * ndimage.gaussian_filter(1.0 * inside, (0, blur, blur)), 10)
    spacing = np.roll([step, 1, 1], axis)
    turned = np.moveaxis(stack, 0, axis)
    edges = np.moveaxis(detect_edges(turned, spacing=spacing, thin=True), spacing.argmax(), 0)
    for index in 2, 6, 7:
        assert share_near(outline(disc()), edges[index], 2.3) > 0.95
    assert not edges[[0, 10]].any()
    assert share_near(edges, inside, 2.5) > 0.98
