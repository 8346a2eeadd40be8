import numpy as np
import pytest
from scipy import ndimage
from skimage import measure, morphology, segmentation

from skpolyedge.datasets import make_piecewise_polynomial


def misfit(image, region, degree):
    rows, columns = np.argwhere(region).T / max(image.shape)
    terms = np.transpose(
        [rows**i * columns**j for i in range(degree + 1) for j in range(degree + 1 - i)]
    )
    fit = terms @ np.linalg.lstsq(terms, image[region], rcond=None)[0]
    return np.abs(fit - image[region]).max()


@pytest.mark.parametrize("degree", [0, 1, 2, 3])
def test_each_region_is_a_polynomial_of_that_degree(degree):
    image, labels, _ = make_piecewise_polynomial((48, 64), degree=degree, random_state=degree)
    assert 0 <= image.min() < image.max() <= 255
    for label in range(1, 7):
        assert misfit(image, labels == label, degree) < 1e-6
        assert degree == 0 or misfit(image, labels == label, degree - 1) > 0.1


@pytest.mark.parametrize(
    ("shape", "n_regions"), [((64, 48), 9), ((1, 1), 1), ((3, 3), 9), ((1, 20), 4), ((7, 9), 15)]
)
@pytest.mark.parametrize("seed", range(3))
def test_regions_are_connected_and_numbered_from_one(shape, n_regions, seed):
    _, labels, _ = make_piecewise_polynomial(shape, n_regions=n_regions, random_state=seed)
    assert np.unique(labels).tolist() == list(range(1, n_regions + 1))
    assert measure.label(labels, connectivity=1).max() == n_regions


@pytest.mark.parametrize("seed", range(5))
def test_edges_are_thin_complete_and_visible(seed):
    image, labels, edges = make_piecewise_polynomial(random_state=seed)
    border = segmentation.find_boundaries(labels)
    assert border[edges].all()
    assert np.quantile(ndimage.distance_transform_edt(~edges)[border], 0.99) < 1.5
    np.testing.assert_array_equal(morphology.thin(edges), edges)

    steps = {}
    for values, names in [(image, labels), (image.T, labels.T)]:
        for row, column in np.argwhere(names[1:] != names[:-1]):
            step = abs(values[row + 1, column] - values[row, column])
            steps.setdefault(frozenset(names[row : row + 2, column]), []).append(step)
    assert min(np.median(border) for border in steps.values()) > 25


@pytest.mark.parametrize("seeder", [int, np.random.RandomState, np.random.default_rng])
def test_the_scene_depends_on_the_seed_and_not_on_the_noise(seeder):
    clean, labels, _ = make_piecewise_polynomial(random_state=seeder(1))
    noisy, same, _ = make_piecewise_polynomial(noise=10, random_state=seeder(1))
    np.testing.assert_array_equal(same, labels)
    assert np.std(noisy - clean) == pytest.approx(10, rel=0.03)
    assert (make_piecewise_polynomial(random_state=seeder(2))[1] != labels).any()


def test_signal():
    signal, labels, edges = make_piecewise_polynomial((200,), n_regions=3, random_state=0)
    assert signal.shape == labels.shape == edges.shape == (200,)
    assert edges.sum() == 2
    np.testing.assert_array_equal(np.abs(np.diff(signal)) > 20, edges[1:])


@pytest.mark.parametrize(
    "options",
    [
        {"shape": 64},
        {"shape": (4, 4, 4, 2)},
        {"shape": (0, 4)},
        {"n_regions": 0},
        {"n_regions": 5, "shape": (2, 2)},
        {"degree": 1.5},
        {"degree": 6},
        {"noise": -1},
        {"noise": np.nan},
        {"random_state": "seed"},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        make_piecewise_polynomial(**options)
