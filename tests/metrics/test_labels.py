"""Label images and thick outlines as the truth."""

import numpy as np
import pytest
from scenes import noisy
from skimage.segmentation import find_boundaries
from sklearn.pipeline import make_pipeline

from skpolyedge import PolySparseDenoiser, PolySparseEdgeDetector, detect_edges
from skpolyedge.metrics import edge_f1_score, make_edge_f1_scorer

ROWS, COLUMNS = np.indices((90, 100))
LABELS = np.where(np.hypot(ROWS - 55, COLUMNS - 65) < 22, 7, (ROWS < 40) & (COLUMNS < 35))
IMAGE = noisy(80.0 * (LABELS > 0), 8)
DETECTOR, SCORER = PolySparseEdgeDetector(thin=True), make_edge_f1_scorer(tolerance=1.5)


@pytest.mark.parametrize(
    "truth",
    [LABELS, 1.0 * LABELS, LABELS.clip(0, 1), LABELS + 1, find_boundaries(LABELS)],
    ids=["labels", "floats", "one label", "no ground", "thick outlines"],
)
def test_a_thin_detector_scores_well_on_any_form_of_the_truth(truth):
    assert SCORER(DETECTOR, [IMAGE], [truth]) > 0.9
    assert SCORER(make_pipeline(PolySparseDenoiser(), DETECTOR), [IMAGE], [truth]) > 0.9


@pytest.mark.parametrize("axis", [0, 1])
def test_outlines_lie_on_the_detectors_own_pixel(axis):
    labels = 1 + (np.indices((60, 60))[axis] >= 30)
    for truth in labels, find_boundaries(labels):
        assert DETECTOR.score([noisy(90.0 * labels, 2)], [truth]) > 0.95


def test_the_labels_of_a_volume_and_hidden_pixels():
    labels = np.ma.masked_array(3 + (np.indices((12, 20, 24))[2] >= 12))
    volume = noisy(90.0 * labels.data, 2)
    labels[:, :8], labels[:, :4] = 9, np.ma.masked
    assert 0.3 < SCORER(DETECTOR, [volume], [labels]) < 0.7
    labels[:, :8] = np.ma.masked
    assert SCORER(DETECTOR, [volume], [labels]) > 0.95


def test_the_plain_score_warns_of_thick_truth():
    with pytest.warns(UserWarning, match="two or more pixels thick"):
        edge_f1_score(find_boundaries(LABELS), detect_edges(IMAGE, thin=True), tolerance=1.5)


def test_grey_levels_are_not_taken_for_labels():
    with pytest.raises(ValueError, match="must be binary"):
        SCORER(DETECTOR, [IMAGE], [IMAGE.round()])
