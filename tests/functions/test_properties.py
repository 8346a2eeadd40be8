"""What holds for every image, on images that Hypothesis makes up."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal
from scenes import BASES, MODES
from skimage import measure

from skpolyedge import decompose, denoise_polysparse, detect_edges, edge_strength, segment

quick = settings(
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
SHAPES = array_shapes(min_dims=1, max_dims=2, max_side=24)
IMAGES = arrays(np.float64, SHAPES, elements=st.integers(0, 255))
HOLED = arrays(
    np.float64, SHAPES, elements=st.floats(-1e6, 1e6, width=32) | st.just(np.nan)
).filter(lambda image: not np.isnan(image).all())


@pytest.mark.filterwarnings("ignore:The default model of a signal", "ignore:The known pixels are")
@pytest.mark.parametrize("basis", BASES)
@quick
@given(image=HOLED, mode=st.sampled_from(MODES), thin=st.booleans())
def test_results_are_well_formed(basis, image, mode, thin):
    result = decompose(image, basis=basis, tol=0, max_num_iter=60)
    assert np.isfinite(result.parameter_maps).all()
    assert np.isfinite([result.delta, result.sigma]).all()
    strength = edge_strength(result, mode=mode, thin=thin)
    assert (np.isfinite(strength) & (strength >= 0)).all()
    assert not strength[np.isnan(image)].any()
    assert strength[detect_edges(result, mode=mode, thin=thin)].all()
    labels = segment(result)
    assert labels.min() == 1
    assert measure.label(labels, connectivity=1).max() == labels.max() == len(np.unique(labels))


@quick
@given(image=HOLED)
def test_the_defaults_converge(image):
    assert decompose(image).converged


@pytest.mark.filterwarnings("ignore:delta is so large")
@pytest.mark.parametrize("basis", BASES)
@quick
@given(image=IMAGES, share=st.floats(0, 2))
def test_the_constraint_holds_even_when_stopped_early(basis, image, share):
    delta = share * np.linalg.norm(image - image.mean())
    denoised = denoise_polysparse(image, basis=basis, delta=delta, tol=0, max_num_iter=20)
    assert np.linalg.norm(denoised - image) <= delta * (1 + 1e-5) + 1e-3


@quick
@given(image=IMAGES, power=st.integers(-60, 60), offset=st.integers(-(10**6), 10**6))
def test_a_gain_and_an_offset_change_no_edges(image, power, offset):
    # These are exact in floating point, so not even a tie may fall differently.
    plain, changed = decompose(image), decompose((image + offset) * 2.0**power)
    assert_allclose(changed.denoised / 2.0**power - offset, plain.denoised, atol=1e-3)
    assert_array_equal(detect_edges(changed), detect_edges(plain))


@quick
@given(image=IMAGES, levels=st.tuples(st.floats(0, 1), st.floats(0, 1)).map(sorted))
def test_hysteresis_lies_between_its_two_thresholds(image, levels):
    result = decompose(image)
    low, both, high = (detect_edges(result, threshold=t) for t in (levels[0], levels, levels[1]))
    assert (low >= both).all()
    assert (both >= high).all()
