"""The solvers against CVXPY, against each other, and where the answer is known."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import BASES, disc_on_ramp, noisy, rms
from scipy import sparse
from skimage import data
from sklearn.exceptions import ConvergenceWarning

from skpolyedge import decompose, denoise_polysparse, detect_edges, edge_strength, segment

SIGMA, LAMBDA = 10, 1.7
IMAGE = noisy(disc_on_ramp((20, 24)), SIGMA)
DELTA = SIGMA * IMAGE.size**0.5
TIGHT = {"num_reweights": 0, "tol": 2e-4, "max_num_iter": 200_000}


def shift(powers, down, right):
    """The matrix that restates a local polynomial about another point, found by fitting it."""
    points = np.random.default_rng(0).uniform(-5, 5, (2, 50))

    def terms(rows, columns):
        return np.transpose(
            [rows**i * columns**j / (7.0 if i + j == 1 else 12.0) ** (i + j) for i, j in powers]
        )

    moved = terms(points[0] + down, points[1] + right)
    return np.linalg.lstsq(terms(*points), moved, rcond=None)[0].round(12)


class Model:
    """The convex problem from its definition. Maps are a matrix (map, pixel) for each channel."""

    def __init__(self, shape, basis, degree, horizontal_weight=1.0):
        height, width = shape if len(shape) == 2 else (1, *shape)
        self.is_local = basis == "local"
        self.powers = [
            (i, j)
            for i in range(degree + 1 if len(shape) == 2 else 1)
            for j in range(degree + 1)
            if not self.is_local or i + j <= degree
        ]
        down, right = np.linspace(0, 1, height), np.linspace(0, 1, width)
        self.basis = np.array([np.outer(down**i, right**j).ravel() for i, j in self.powers])
        if self.is_local:
            self.basis[1:] = 0
        elif basis == "orthonormal":  # A random one, as in the paper.
            blend = np.random.default_rng(0).normal(size=(len(self.powers),) * 2)
            self.basis = np.linalg.qr(self.basis.T @ blend)[0].T
        pixels = np.arange(height * width).reshape(height, width)
        self.neighbours = [(horizontal_weight, pixels[:, :-1], pixels[:, 1:], 0, 0.5)]
        if height > 1:
            self.neighbours.append((1, pixels[:-1], pixels[1:], 0.5, 0))

    def jumps(self, channels):
        total, pick = 0, sparse.identity(self.basis.shape[1], format="csc")
        for weight, first, second, down, right in self.neighbours:
            forward = backward = np.eye(len(self.powers))
            if self.is_local:
                forward = shift(self.powers, down, right)
                backward = shift(self.powers, -down, -right)
            parts = [
                backward @ (x @ pick[:, second.ravel()]) - forward @ (x @ pick[:, first.ravel()])
                for x in channels
            ]
            total += weight * cp.sum(cp.norm(cp.vstack(parts), 2, axis=0))
        return total

    def cost(self, result):
        maps = result.parameter_maps.reshape(*self.basis.shape, -1)
        return self.jumps([cp.Constant(x) for x in np.moveaxis(maps, -1, 0)]).value

    def solve(self, image, *, delta=None, penalty=None):
        """The least sum of jumps, and the denoised image."""
        data = image.reshape(self.basis.shape[1], -1).T
        channels = [cp.Variable(self.basis.shape) for _ in data]
        fitted = cp.vstack([cp.sum(cp.multiply(self.basis, x), axis=0) for x in channels])
        misfit = cp.multiply(np.isfinite(data), fitted - np.nan_to_num(data))
        jumps = self.jumps(channels)
        if penalty is None:
            problem = cp.Problem(cp.Minimize(jumps), [cp.norm(misfit, "fro") <= delta])
        else:
            problem = cp.Problem(cp.Minimize(cp.sum_squares(misfit) / 2 + penalty * jumps))
        problem.solve(solver=cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND)
        assert problem.status == cp.OPTIMAL
        return jumps.value, fitted.value.T.reshape(image.shape)


def assert_optimal(result, model, image, delta):
    optimum, denoised = model.solve(image, delta=delta)
    known = np.isfinite(image)
    assert np.linalg.norm((image - result.denoised)[known]) <= delta * (1 + 1e-6)
    assert model.cost(result) == pytest.approx(optimum, rel=1e-3)
    assert rms((result.denoised - denoised)[known]) < 0.01 * SIGMA


@pytest.mark.parametrize(
    ("basis", "degree"),
    [("orthonormal", 2), ("local", 0), ("local", 1), ("local", 2)],
)
def test_the_optimum_is_cvxpys(basis, degree):
    result = decompose(
        IMAGE, basis=basis, degree=degree, delta=DELTA, horizontal_weight=LAMBDA, **TIGHT
    )
    assert result.converged
    assert result.delta == DELTA
    assert_optimal(result, Model(IMAGE.shape, basis, degree, LAMBDA), IMAGE, DELTA)


# The residual may still be above so small a tolerance when the objective has long settled.
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_standard_basis_reaches_the_optimum_at_a_very_tight_tolerance():
    options = {"delta": DELTA, "horizontal_weight": LAMBDA, "tol": 1e-7, "max_num_iter": 100_000}
    result = decompose(IMAGE, basis="standard", **options)
    assert_optimal(result, Model(IMAGE.shape, "standard", 2, LAMBDA), IMAGE, DELTA)


@pytest.mark.parametrize("smoothing", [1.0, 2.5])
def test_the_penalised_optimum_is_cvxpys(smoothing):
    result = decompose(IMAGE, sigma=SIGMA, smoothing=smoothing, horizontal_weight=LAMBDA, **TIGHT)
    model = Model(IMAGE.shape, "local", 1, LAMBDA)
    jumps, denoised = model.solve(IMAGE, penalty=0.8 * SIGMA * smoothing)
    assert_allclose(result.denoised, denoised, atol=0.01 * SIGMA)
    assert model.cost(result) == pytest.approx(jumps, rel=1e-3)


@pytest.mark.parametrize("basis", ["local", "standard"])
def test_channels_share_one_group(basis):
    clean = disc_on_ramp((12, 14))
    image = noisy(np.stack([clean, 200 - clean / 2], axis=-1), SIGMA)
    delta = SIGMA * image.size**0.5
    options = {"delta": delta, "horizontal_weight": LAMBDA, "channel_axis": -1}
    result = decompose(image, basis=basis, degree=1, **options, **TIGHT)
    assert_optimal(result, Model(clean.shape, basis, 1, LAMBDA), image, delta)


@pytest.mark.parametrize("basis", ["local", "standard"])
def test_masked_pixels_are_left_out_of_the_constraint(basis):
    mask = np.random.default_rng(1).random(IMAGE.shape) > 0.15
    mask[3:8, 4:10] = False
    delta = SIGMA * mask.sum() ** 0.5
    result = decompose(
        IMAGE, basis=basis, degree=1, delta=delta, horizontal_weight=LAMBDA, mask=mask, **TIGHT
    )
    model = Model(IMAGE.shape, basis, 1, LAMBDA)
    assert_optimal(result, model, np.where(mask, IMAGE, np.nan), delta)


@pytest.mark.parametrize("basis", BASES)
def test_the_optimum_for_a_signal_is_cvxpys(basis):
    t = np.arange(90)
    signal = noisy(np.select([t < 30, t < 65], [2.0 * t, 200 - t], 0.1 * (t - 60) ** 2), SIGMA)
    delta = SIGMA * 90**0.5
    result = decompose(signal, basis=basis, delta=delta, **TIGHT)
    assert_optimal(result, Model(signal.shape, basis, 2), signal, delta)


# The standard basis is so ill-conditioned that at degree 2 Algorithm 1 would take minutes.
@pytest.mark.parametrize(
    ("basis", "degree", "has_holes", "count"),
    [
        ("standard", 1, False, 10_000),
        ("orthonormal", 2, False, 2000),
        ("orthonormal", 2, True, 2000),
    ],
)
def test_the_papers_algorithm_agrees_with_the_compiled_solver(basis, degree, has_holes, count):
    mask = np.random.default_rng(1).random(IMAGE.shape) > 0.1 * has_holes
    delta = 0.75 * SIGMA * mask.sum() ** 0.5
    options = {"basis": basis, "degree": degree, "delta": delta, "horizontal_weight": LAMBDA}
    slow = decompose(IMAGE, solver="condat", tol=0, max_num_iter=count, mask=mask, **options)
    fast = decompose(IMAGE, mask=mask, **options, **TIGHT)
    assert rms((slow.denoised - fast.denoised)[mask]) < 0.03 * SIGMA


@pytest.mark.parametrize("solver", ["auto", "condat"])
def test_default_stopping_is_near_the_optimum_on_the_papers_kind_of_problem(solver):
    image = noisy(data.coins()[20:100, 10:130], 20)
    options = {"basis": "standard", "delta": 0.74 * 20 * image.size**0.5}
    found = denoise_polysparse(image, solver=solver, **options)
    optimum = denoise_polysparse(image, tol=0, max_num_iter=4000, **options)
    assert np.linalg.norm(found - image) <= options["delta"] * (1 + 1e-5)
    assert rms(found - optimum) < 0.02 * 20


@pytest.mark.parametrize(("basis", "has_holes"), [("standard", True), ("orthonormal", False)])
def test_default_stopping_is_near_the_optimum_on_a_smooth_scene(basis, has_holes):
    rows, columns = np.indices((20, 24))
    image = noisy(100 * np.exp(-((rows - 8) ** 2 + (columns - 13) ** 2) / 45), SIGMA)
    image[4 : 4 + 5 * has_holes, 6:12] = np.nan
    known = np.isfinite(image)
    delta = SIGMA * known.sum() ** 0.5
    _, optimum = Model(image.shape, basis, 2).solve(image, delta=delta)
    found = denoise_polysparse(image, basis=basis, delta=delta)
    assert rms((found - optimum)[known]) < 0.05 * SIGMA


@pytest.mark.parametrize("basis", BASES)
def test_zero_delta_returns_the_image(basis):
    assert_allclose(denoise_polysparse(IMAGE, basis=basis, delta=0), IMAGE, atol=1e-3)


@pytest.mark.parametrize("delta", [1e4, 1e300])
@pytest.mark.parametrize("basis", BASES)
def test_a_huge_delta_gives_the_least_squares_polynomial(basis, delta):
    terms = Model(IMAGE.shape, "standard", 2).basis[[0, 1, 3] if basis == "local" else slice(None)]
    fitted = np.linalg.lstsq(terms.T, IMAGE.ravel(), rcond=None)[0] @ terms
    with pytest.warns(UserWarning, match="one polynomial"):
        result = decompose(IMAGE, basis=basis, delta=delta)
    assert result.converged
    assert_allclose(result.denoised.ravel(), fitted, atol=1e-3)
    assert not detect_edges(result).any()


@pytest.mark.parametrize("share", [1e-6, 0.01, 0.9, 0.999])
@pytest.mark.parametrize("basis", BASES)
def test_the_constraint_holds_for_any_delta_short_of_one_polynomial(basis, share):
    with pytest.warns(UserWarning, match="one polynomial"):
        delta = share * np.linalg.norm(IMAGE - denoise_polysparse(IMAGE, basis=basis, delta=1e9))
    distance = np.linalg.norm(IMAGE - denoise_polysparse(IMAGE, basis=basis, delta=delta))
    assert 0.98 * delta <= distance <= delta * (1 + 1e-5) + 1e-4


@pytest.mark.parametrize("count", [1, 2, 7, 50, 301])
@pytest.mark.parametrize(
    "options", [{}, {"basis": "standard"}, {"basis": "standard", "solver": "condat"}], ids=str
)
def test_zero_tolerance_runs_exactly_the_cap_in_silence(options, count):
    result = decompose(IMAGE, tol=0, max_num_iter=count, **options)
    assert result.num_iter == count
    assert np.isfinite(result.parameter_maps).all()


@pytest.mark.parametrize(
    "function", [decompose, denoise_polysparse, edge_strength, detect_edges, segment]
)
def test_reaching_the_cap_warns_once_at_the_callers_line(function):
    with pytest.warns(ConvergenceWarning, match=r"max_num_iter=5 .* residual .* tol=0\.01") as seen:
        result = function(IMAGE, tol=0.01, max_num_iter=5)
    assert [warning.filename for warning in seen] == [__file__]
    if function is decompose:
        assert (result.num_iter, result.converged) == (5, False)


@pytest.mark.parametrize("basis", BASES)
def test_stopping_does_not_depend_on_the_units(basis):
    plain, scaled = (decompose(a * IMAGE, basis=basis, delta=a * DELTA) for a in (1, 2.0**-40))
    assert plain.num_iter == scaled.num_iter
    assert_allclose(scaled.denoised * 2.0**40, plain.denoised, rtol=1e-6)


@pytest.mark.parametrize("basis", BASES)
def test_reweighting_comes_nearer_the_truth(basis):
    clean = disc_on_ramp()
    once, thrice = (
        rms(denoise_polysparse(noisy(clean, 20), basis=basis, num_reweights=count) - clean)
        for count in (0, 2)
    )
    assert thrice < once


def test_the_papers_bases_default_to_the_paper():
    options = {"basis": "standard", "delta": DELTA}
    assert_array_equal(
        denoise_polysparse(IMAGE, **options),
        denoise_polysparse(IMAGE, degree=2, num_reweights=0, horizontal_weight=1, **options),
    )


def test_in_the_papers_bases_spacing_is_lambda():
    options = {"basis": "orthonormal", "delta": DELTA, **TIGHT}
    spaced = denoise_polysparse(IMAGE, spacing=(LAMBDA, 1), **options)
    assert_allclose(
        spaced, denoise_polysparse(IMAGE, horizontal_weight=LAMBDA, **options), atol=0.05
    )


@pytest.mark.parametrize("basis", BASES)
def test_more_smoothing_moves_farther_from_the_data(basis):
    deltas = [decompose(IMAGE, basis=basis, smoothing=s).delta for s in (0.5, 0.9, 1.1, 2)]
    assert (np.diff(deltas) > 0).all()
