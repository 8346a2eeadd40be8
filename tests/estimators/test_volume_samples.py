"""A list of 3-D arrays, or a 4-D stack, is volumes to an estimator."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scenes import noisy
from skimage.metrics import peak_signal_noise_ratio
from skimage.segmentation import find_boundaries
from sklearn.model_selection import GridSearchCV

from skpolyedge import PolySparseDenoiser, PolySparseEdgeDetector, denoise_polysparse, detect_edges
from skpolyedge.metrics import edge_f1_score, make_edge_f1_scorer

BALLS = np.stack([np.linalg.norm(np.indices((20, 22, 24)) - 10, axis=0) < r for r in (6, 8)])
CLEAN = 100.0 * BALLS
NOISY = noisy(CLEAN, 10)
SURFACES = [find_boundaries(ball, mode="inner") for ball in BALLS]


@pytest.mark.parametrize(
    ("Estimator", "function"),
    [(PolySparseDenoiser, denoise_polysparse), (PolySparseEdgeDetector, detect_edges)],
)
def test_volumes_give_what_the_function_gives(Estimator, function, tmp_path):
    expected = np.stack([function(volume, spacing=(2, 1, 1)) for volume in NOISY])
    for memory in None, tmp_path:
        estimator = Estimator(spacing=(2, 1, 1), memory=memory)
        assert_array_equal(estimator.fit_transform(NOISY), expected, strict=True)
        assert_array_equal(estimator.transform(list(NOISY)), expected)
    assert_array_equal(Estimator().transform(NOISY[0, :2]), [function(x) for x in NOISY[0, :2]])


def test_volumes_may_have_channels_or_a_short_last_axis(tmp_path):
    found = PolySparseDenoiser(channel_axis=0).transform(NOISY[None])
    assert_array_equal(found[0], denoise_polysparse(NOISY, channel_axis=0))
    narrow, options = NOISY[0, ..., 9:12], {"spacing": (1, 1, 2)}
    (found,) = PolySparseDenoiser(memory=tmp_path, **options).transform([narrow])
    assert_array_equal(found, denoise_polysparse(narrow, **options))


def test_volumes_are_scored_whole():
    pairs = zip(CLEAN, map(denoise_polysparse, NOISY), strict=True)
    expected = np.mean([peak_signal_noise_ratio(*pair, data_range=100) for pair in pairs])
    assert PolySparseDenoiser().score(NOISY, list(CLEAN)) == pytest.approx(expected)
    detector = PolySparseEdgeDetector(thin=True)
    assert detector.score(NOISY, SURFACES) == edge_f1_score(SURFACES, detector.predict(NOISY))
    search = GridSearchCV(
        detector, {"threshold": [1, 0.3]}, scoring=make_edge_f1_scorer(1.75), cv=2
    )
    assert search.fit(NOISY, SURFACES).best_params_ == {"threshold": 0.3}
    assert search.best_score_ > 0.8


@pytest.mark.parametrize(
    ("options", "X", "message"),
    [
        ({"spacing": (2, 1, 1)}, NOISY[0], r"one volume, pass \[X\]"),
        ({"spacing": (2, 1)}, NOISY, "each of the 3 axes"),
        ({"basis": "standard"}, NOISY, "no form for a volume"),
    ],
)
def test_mistakes_are_refused_by_fit(options, X, message):
    with pytest.raises(ValueError, match=message):
        PolySparseDenoiser(**options).fit(X)
