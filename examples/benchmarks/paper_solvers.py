"""Other solvers of the paper's problem (standard basis, K = 2, λ = 1), to time ours against."""

from itertools import product

import numpy as np


def basis_images(shape: tuple[int, ...]) -> np.ndarray:
    rows, columns = np.meshgrid(*(np.linspace(0, 1, size) for size in shape), indexing="ij")
    return np.array([rows**k * columns**m for k, m in product(range(3), repeat=2)])


def algorithm_1(y: np.ndarray, delta: float, num_iter: int) -> np.ndarray:
    """Algorithm 1 from zero, with ρ = 1 and equal steps, and in place wherever NumPy allows."""
    P = basis_images(y.shape)
    step = 1 / np.sqrt(np.einsum("kmn,kmn->mn", P, P).max() + 8 * len(P))
    x, u3 = np.zeros(P.shape), np.zeros(y.shape)
    duals = {axis: np.diff(x, axis=axis) for axis in (1, 2)}
    for _ in range(num_iter):
        move = P * u3
        for axis, u in duals.items():
            move.swapaxes(0, axis)[1:] += u.swapaxes(0, axis)
            move.swapaxes(0, axis)[:-1] -= u.swapaxes(0, axis)
        move *= step
        x -= move
        ahead = np.subtract(x, move, out=move)
        ahead *= step
        for axis, u in duals.items():
            u += np.diff(ahead, axis=axis)
            u /= np.sqrt(np.einsum("kmn,kmn->mn", u, u)).clip(min=1)
        u3 += np.einsum("kmn,kmn->mn", P, ahead) - step * y
        u3 *= max(0, 1 - step * delta / np.sqrt(np.sum(u3**2)))
    return np.einsum("kmn,kmn->mn", P, x)


def primal_dual_of_pyproximal(y: np.ndarray, delta: float, num_iter: int) -> np.ndarray:
    """PyProximal's Chambolle-Pock, helped with a tight bound on the norm and a good start."""
    import pylops
    import pyproximal

    P = basis_images(y.shape)
    differences = [pylops.FirstDerivative(P.shape, axis, kind="forward") for axis in (1, 2)]
    synthesis = pylops.Sum(P.shape, 0) @ pylops.Diagonal(P)
    terms = [
        pyproximal.L21(len(P)),
        pyproximal.L21(len(P)),
        pyproximal.EuclideanBall(y.ravel(), delta),
    ]
    squares, step = np.sum(P**2, axis=0), 0.1 * delta / y.size**0.5
    start = P * (y - y.mean()) / squares
    start[0] += y.mean()
    x = pyproximal.optimization.primaldual.PrimalDual(
        pyproximal.Box(),
        pyproximal.VStack(terms, nn=[P.size, P.size, y.size]),
        pylops.VStack([*differences, synthesis]),
        start.ravel(),
        tau=step,
        mu=1 / (step * (8 + squares.max())),
        niter=num_iter,
    )
    return (synthesis @ x).reshape(y.shape)
