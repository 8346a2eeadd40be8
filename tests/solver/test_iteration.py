"""The compiled iteration against a plain one."""

import platform
import re
from functools import partial
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skpolyedge._model.basis import Basis
from skpolyedge._simd.loops import PAD
from skpolyedge._simd.native import module_of
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.processor import WIDTH
from skpolyedge._simd.program import write_body
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.primal_dual import MISFIT, Arrays, Model, _sweep, compile_sweep
from skpolyedge._solver.schedule import plan

# Either side of a register and of the padding.
SIZES = (1, 2, 7, 8, 9, 15, 16, 17, 33)


def planes_of(values, dtype=np.float32):
    """From ``(field, row, column, channel)``, with zeros in the padding."""
    fields, height, width, channels = values.shape
    planes = Planes.blank((height, channels, fields, width), dtype, Threads())
    planes.values[...] = values
    return planes


class Iteration:
    """A random state of the primal-dual iteration, to be advanced by the kernel or by NumPy."""

    step, dual_step, relaxation, inverse_multiplier = 0.3, 0.4, 1.7, 0.8

    def __init__(self, name, degree, shape, dtype):
        rng, (height, width, channels) = np.random.default_rng(0), shape
        self.basis, self.dtype = Basis(name, degree), dtype
        count = len(self.basis.powers)
        self.sweep = compile_sweep(
            Model(self.basis.powers, self.basis.differences, self.basis.is_local, channels)
        )
        self.primal, self.data = rng.normal(size=(count, *shape)), rng.normal(size=shape)
        self.weight = rng.random(shape) * (rng.random(shape) > 0.2)
        self.dual = rng.normal(size=(2, count, *shape))
        self.radii = rng.uniform(0.1, 6, (2, height, width, 1))
        self.dual[0, :, -1] = self.dual[1, :, :, -1] = self.radii[0, -1] = self.radii[1, :, -1] = 0

    def arrays(self, num_slots):
        count, height, width, channels = self.primal.shape
        dual = np.pad(np.concatenate(self.dual), [(0, 0), (1, 0), (0, 0), (0, 0)])
        fields = (
            self.primal,
            np.zeros((count, num_slots, width, channels)),
            dual,
            self.data[None],
            self.weight[None],
            self.radii,
            self.basis.polynomials(height)[:, :, None, None],
            self.basis.polynomials(width)[:, None, :, None],
        )
        arrays = [planes_of(values, self.dtype).array for values in fields]
        arrays[6][:] = arrays[6][..., PAD, None]
        settings = np.array(
            [self.step, self.dual_step, self.relaxation, self.inverse_multiplier], self.dtype
        )
        return Arrays(
            *arrays, settings.reshape(1, 1, 4, 1), np.zeros((height, 1, 4, 1), self.dtype)
        )

    def compiled(self, *schedules):
        arrays = self.arrays(max(schedule.num_slots for schedule in schedules))
        for schedule in schedules:
            for steps in *schedule.bands[::-1], schedule.wedges:
                self.sweep(steps, tuple(arrays), 1)
        width = self.data.shape[1]
        primal, dual = (Planes(a, width, None).values for a in (arrays.primal, arrays.dual[1:]))
        return primal, dual.reshape(self.dual.shape), arrays.sums

    def jumps(self, maps):
        jumps = np.stack(
            [
                np.tensordot(d.there, np.roll(maps, -1, axis), 1) - np.tensordot(d.here, maps, 1)
                for axis, d in enumerate(self.basis.differences, 1)
            ]
        )
        jumps[0, :, -1] = jumps[1, :, :, -1] = 0
        return jumps

    def plain(self):
        # The adjoint comes from its definition, one entry at a time.
        adjoint = np.zeros(self.primal.shape)
        for index in np.ndindex(adjoint.shape):
            unit = np.zeros(adjoint.shape)
            unit[index] = 1
            adjoint[index] = np.vdot(self.jumps(unit), self.dual)
        images = self.basis.images(*self.data.shape[:2], dtype=float)[..., None]
        moved, gain = (
            self.primal - self.step * adjoint,
            self.step * self.weight / self.inverse_multiplier,
        )
        residual = self.data - (images * moved).sum(0)
        primal = moved + images * gain * residual / (1 + gain * (images**2).sum(0))
        dual = self.dual + self.dual_step * self.jumps(2 * primal - self.primal)
        norms = np.sqrt((dual**2).sum((1, 4)))[..., None]
        dual *= np.minimum(1, self.radii / np.maximum(norms, 1e-300))[:, None]
        return (
            self.primal + self.relaxation * (primal - self.primal),
            self.dual + self.relaxation * (dual - self.dual),
            np.sum(self.weight * (self.data - (images * primal).sum(0)) ** 2),
        )


@pytest.mark.parametrize("size", [(1, 1), (1, 9), (7, 1), (2, 8), (5, 17), (3, 16)], ids=str)
@pytest.mark.parametrize(
    ("name", "degree", "channels", "dtype"),
    [
        ("local", 1, 1, np.float32),
        ("local", 1, 3, np.float32),
        ("local", 2, 1, np.float64),
        ("standard", 2, 1, np.float32),
        ("standard", 1, 2, np.float64),
    ],
)
def test_a_sweep_is_one_plain_iteration(name, degree, channels, dtype, size):
    iteration = Iteration(name, degree, (*size, channels), dtype)
    primal, dual, sums = iteration.compiled(plan(size[0], 1, 1))
    plain_primal, plain_dual, misfit = iteration.plain()
    is_single = dtype == np.float32
    assert_allclose(primal, plain_primal, atol=1e-5 if is_single else 1e-12)
    # In single precision the projection uses the processor's rough inverse square root.
    assert_allclose(dual, plain_dual, atol=3e-3 if is_single else 1e-12)
    assert sums[:, 0, MISFIT].sum() == pytest.approx(misfit, rel=1e-4)


@pytest.mark.parametrize("height", [1, 2, 3, 8, 17, 40, 97, 150])
def test_every_schedule_gives_the_same_bits(height):
    iteration = Iteration("local", 1, (height, 11, 1), np.float32)
    for depth in 1, 2, 3, 5, 12:
        expected = iteration.compiled(*[plan(height, 1, 1)] * depth)
        for workers in 1, 2, 3, 7, 64:
            found = iteration.compiled(plan(height, depth, workers))
            for ours, theirs in zip(found, expected, strict=True):
                assert_array_equal(ours, theirs, err_msg=f"{depth=}, {workers=}")


@pytest.mark.parametrize("depth", [1, 4, 12])
@pytest.mark.parametrize("workers", [2, 3, 7])
def test_no_band_touches_what_another_writes(depth, workers):
    reads, writes = [], []
    for band in plan(400, depth, workers).bands:
        read, written = set(), set()
        for row, slot, below in band.tolist():
            if below < 0:
                read |= {("dual", row - 1), ("dual", row)}
                written |= {("primal", row), ("slot", slot)}
            else:
                read |= {("slot", slot), ("slot", below)}
                written.add(("dual", row))
        reads.append(read | written)
        writes.append(written)
    assert len(writes) == workers
    for a, b in combinations(range(workers), 2):
        assert not reads[a] & writes[b]
        assert not reads[b] & writes[a]


def test_the_sweep_is_vectorised():
    basis = Basis("local", 1)
    emit = partial(_sweep, Model(basis.powers, basis.differences, basis.is_local, 1))
    kinds = "table", "index", *["float32"] * len(Arrays._fields)
    code = module_of("sweep", partial(write_body, emit, kinds))
    products = re.findall(r"= fmul (?:\w+ )*?(<\d+ x \w+>|float|double) ", code)
    assert len(products) >= 10
    assert set(products) == {f"<{WIDTH} x float>"}
    assert "double" not in "".join(re.findall(r"= f(?:add|sub|div|pext) .*", code))


@pytest.mark.skipif(
    platform.machine().lower() not in ("x86_64", "amd64"), reason="Only x86 is slowed."
)
def test_a_sweep_flushes_denormals_and_then_lets_them_be():
    iteration = Iteration("local", 1, (4, 20, 1), np.float32)
    for array in iteration.primal, iteration.dual, iteration.data:
        array *= 1e-40
    primal, dual, _ = iteration.compiled(plan(4, 1, 1))
    assert not primal.any()
    assert not dual.any()
    assert np.float32(1e-40) * np.float32(0.5) > 0
