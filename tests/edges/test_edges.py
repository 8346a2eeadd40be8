"""Edges on geometry with a known answer, and the paper's two modes against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import BASES, MODES, assert_traces, disc, disc_on_ramp, noisy, outline, rms, share_near
from scipy import ndimage

from skpolyedge import decompose, denoise_polysparse, detect_edges, edge_strength

IMAGE = noisy(disc_on_ramp(), 15)
ROWS, COLUMNS = np.indices((128, 128))


def sobel(images):
    return np.sqrt(sum(ndimage.sobel(image, axis) ** 2 for image in images for axis in (0, 1)))


def across(degrees):
    """The signed distance from a line through the middle."""
    angle = np.radians(degrees)
    return (ROWS - 63.2) * np.sin(angle) + (COLUMNS - 64.1) * np.cos(angle)


@pytest.mark.parametrize(
    ("basis", "mode"), [(b, m) for b in BASES for m in MODES if (b, m) != ("local", "parameters")]
)
def test_the_papers_modes_are_sobels_gradient(basis, mode):
    result = decompose(IMAGE, basis=basis)
    expected = sobel([result.denoised] if mode == "synthesis" else result.parameter_maps)
    expected /= expected.max()
    strength = edge_strength(result, mode=mode)
    assert_allclose(strength / strength.max(), expected, atol=1e-9)
    assert_array_equal(detect_edges(result, mode=mode, threshold=0.13), expected > 0.13)


@pytest.mark.parametrize("thin", [False, True])
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("basis", BASES)
def test_a_noisy_disc_gives_its_outline(basis, mode, thin):
    edges = detect_edges(IMAGE, basis=basis, mode=mode, thin=thin)
    assert edges.dtype == bool
    assert_traces(edges, disc(), 0.98 if basis == "local" else 0.9)


@pytest.mark.parametrize("sigma", [3, 8])
@pytest.mark.parametrize("mode", MODES)
def test_a_strong_step_has_no_echo_beside_it(mode, sigma):
    edges = detect_edges(noisy(disc_on_ramp((96, 104)), sigma), mode=mode)
    assert_traces(edges, disc((96, 104)))


@pytest.mark.parametrize("degree", [0, 2])
def test_other_local_degrees_give_the_outline(degree):
    assert_traces(detect_edges(IMAGE, degree=degree), disc())


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("basis", BASES)
def test_pure_noise_has_next_to_no_edges(basis, mode):
    assert detect_edges(noisy(np.zeros((200, 200)), 20), basis=basis, mode=mode).mean() < 0.001


@pytest.mark.parametrize("sigma", [0, 1, 10])
@pytest.mark.parametrize(("slope", "degrees"), [(3, 0), (5, 30), (8, 90), (50, 135)])
def test_a_ramp_has_next_to_no_edges(slope, degrees, sigma):
    assert detect_edges(noisy(slope * across(degrees), sigma)).mean() < 0.001


def test_synthesis_gives_a_ramp_its_slope():
    strength = edge_strength(noisy(5 * across(30), 2), mode="synthesis")
    assert_allclose(strength[2:-2, 2:-2], 5, atol=0.5)


@pytest.mark.parametrize("sign", [1, -1], ids=["valley", "roof"])
@pytest.mark.parametrize("degrees", [0, 20, 45, 65, 90])
@pytest.mark.parametrize(("refine", "usual", "most"), [(False, 1, 3), (True, 2, 3)])
def test_a_noisy_roof_gives_one_thin_line_on_its_ridge(degrees, sign, refine, usual, most):
    distance = np.abs(across(degrees))
    edges = detect_edges(noisy(sign * 3 * distance, 5), thin=True, refine=refine)
    assert np.mean(distance[edges] <= usual) > 0.95
    # A diagonal ridge ends in corners, where too little of the roof is left to show it.
    in_corner = np.minimum(abs(ROWS - 63.5), abs(COLUMNS - 63.5)) > 54
    assert distance[edges & ~(in_corner & refine)].max() < most
    assert distance[edges].max() < 5
    crossings = edges.sum(0 if degrees > 45 else 1)[12:-12]
    assert np.mean(crossings > 0) > 0.95
    assert crossings.mean() < 1.3


@pytest.mark.parametrize("thin", [False, True])
@pytest.mark.parametrize("mode", MODES)
def test_a_noise_free_drawing_gives_its_outline(mode, thin):
    drawing = np.zeros((128, 128), np.uint8)
    drawing[disc((128, 128))] = 120
    drawing[8:30, 6:34], drawing[ROWS + COLUMNS > 215] = 255, 60
    edges = detect_edges(drawing, mode=mode, thin=thin)
    assert share_near(edges, outline(drawing), 1) == 1
    assert_traces(edges, drawing, 1)
    assert_allclose(denoise_polysparse(drawing), drawing, atol=0.5)


@pytest.mark.parametrize("degrees", [0, 10, 30, 45, 60, 90, 135])
def test_a_thin_step_is_one_unbroken_line(degrees):
    edges = detect_edges(noisy(100.0 * (across(degrees) > 0), 10), thin=True)
    assert np.abs(across(degrees)[edges]).max() <= 1.2
    assert ndimage.label(edges, np.ones((3, 3)))[1] == 1
    # A slanting line may be a staircase, as Canny's is, but it is nowhere two pixels thick.
    assert not ndimage.binary_erosion(edges, np.ones((2, 2))).any()
    assert edges.sum() <= edges.any(0).sum() + edges.any(1).sum()
    assert max(edges.any(0).sum(), edges.any(1).sum()) >= 126


@pytest.mark.parametrize("mode", MODES)
def test_thinning_only_zeroes(mode):
    result = decompose(IMAGE)
    wide, thin = (edge_strength(result, mode=mode, thin=thin) for thin in (False, True))
    assert thin.min() == 0
    ridge = thin > 0.2 * thin.max()
    assert_array_equal(thin[ridge], wide[ridge])
    assert ridge.sum() < 0.5 * np.sum(wide > 0.2 * wide.max())


@pytest.mark.parametrize("shape", [(64, 72), (101, 77), (150, 131)], ids=str)
@pytest.mark.parametrize(
    ("turn", "limit"),
    # Separable medians go down and then across, so a transpose is less exact.
    [(np.flip, 0.02), (np.fliplr, 0.02), (np.transpose, 0.1)],
)
def test_the_denoised_image_turns_with_the_image(turn, limit, shape):
    image = noisy(disc_on_ramp(shape), 20)
    solver, filtered = (
        denoise_polysparse(turn(image), refine=r) - turn(denoise_polysparse(image, refine=r))
        for r in (False, True)
    )
    assert np.abs(solver).max() < limit * 20
    assert rms(filtered) < 0.1 * 20  # The network is symmetric only as far as it learnt to be.


def test_hysteresis_keeps_weak_edges_only_where_they_join_strong_ones():
    image = np.zeros((128, 128))
    image[:, :30] = np.linspace(100, 25, 128)[:, None]  # Fades from strong to weak.
    image[:, 100:] = 30  # Weak throughout.
    result = decompose(noisy(image, 2))
    strong, both, weak = (detect_edges(result, threshold=t) for t in (0.7, (0.1, 0.7), 0.1))
    assert not strong[80:].any()
    assert weak[:, 98:102].any(1).all()
    assert both[:, 28:32].any(1).all()
    assert not both[:, 60:].any()
    assert_array_equal(both, ndimage.binary_propagation(strong, np.ones((3, 3)), weak))


def test_a_threshold_is_a_fraction_of_the_strongest_edge():
    result = decompose(IMAGE)
    strength = edge_strength(result)
    for fraction in 0, 0.05, 0.5, 0.99:
        expected = strength > fraction * strength.max()
        assert_array_equal(detect_edges(result, threshold=fraction), expected)
        assert_array_equal(detect_edges(result, threshold=[fraction, fraction]), expected)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("basis", BASES)
def test_strength_scales_with_the_image(basis, mode):
    plain, scaled = (edge_strength(a, basis=basis, mode=mode) for a in (IMAGE, 37 * IMAGE - 900))
    assert rms(scaled / 37 - plain) < 1e-3 * plain.max()


@pytest.mark.parametrize("sigma", [0, 5])
@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("basis", BASES)
def test_a_bright_first_line_makes_no_frame_and_does_not_wrap(basis, axis, sigma):
    image = np.full((48, 48), 50.0)
    image[0] = 250
    result = decompose(np.moveaxis(noisy(image, sigma), 0, axis), basis=basis)
    edges, denoised = (np.moveaxis(a, axis, 0) for a in (detect_edges(result), result.denoised))
    assert edges[:2].any(0).all()
    assert not edges[4:].any()
    assert abs(denoised[-1].mean() - 50) < 2


def test_a_large_horizontal_weight_spares_only_horizontal_edges():
    image = noisy(20.0 * (ROWS >= 64) + 20.0 * (COLUMNS >= 64), 10)
    denoised = denoise_polysparse(image, horizontal_weight=20, num_reweights=0)
    assert np.mean(denoised[64] - denoised[63]) > 2 * np.mean(denoised[:, 64] - denoised[:, 63])


@pytest.mark.parametrize(
    "surface",
    [
        20 * np.sin(ROWS / 30) * np.cos(COLUMNS / 40),
        30 * np.exp(-((ROWS - 64) ** 2 + (COLUMNS - 64) ** 2) / 1800),
    ],
    ids=["waves", "hill"],
)
def test_a_steep_curved_surface_has_few_edges_but_a_step_on_it_is_found(surface):
    assert detect_edges(noisy(surface, 1), thin=True).mean() < 0.002
    for refine, share in (True, 0.8), (False, 0.95):
        edges = detect_edges(noisy(surface + 3 * (COLUMNS >= 50), 1), thin=True, refine=refine)
        assert edges[:, 49:52].any(axis=1).mean() > share
