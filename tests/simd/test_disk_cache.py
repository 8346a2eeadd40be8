"""No state of the compile cache fails a call or changes a result."""

import errno
import io
import runpy
import shutil
from pathlib import Path

import numba
import numpy as np
import pytest
from llvmlite import ir
from numba.core.codegen import JITCPUCodegen

from skpolyedge._simd import jit
from skpolyedge._simd.loops import Array, Index, Loop, Total

SOURCE = """
def double(values):
    doubled = np.empty_like(values)
    for i in range(len(values)):
        doubled[i] = 2 * values[i]
    return doubled
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    numba.config.reload_config()
    yield tmp_path / "cache"
    monkeypatch.undo()
    numba.config.reload_config()


@pytest.fixture
def compiles(tmp_path, folder):
    """Call a kernel as a new process would, and say whether it had to be compiled."""
    (tmp_path / "source.py").write_text(SOURCE)

    def call(dtype=np.float32, factor=2):
        names = runpy.run_path(str(tmp_path / "source.py"), {"np": np}, __name__)
        double = jit.kernel(names["double"])
        result = double(np.arange(3, dtype=dtype))
        assert (result.dtype, list(result)) == (dtype, [0, factor, 2 * factor])
        return bool(double.stats.cache_misses)

    return call


def flip_a_bit(data):
    middle = len(data) // 4
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


def test_a_damaged_entry_is_replaced(compiles, folder):
    assert compiles()
    (entry,) = folder.rglob("*.nbc")
    for damage in lambda _: b"", lambda data: data[:-9], lambda data: bytes(len(data)), flip_a_bit:
        entry.write_bytes(damage(entry.read_bytes()))
        assert [compiles(), compiles()] == [True, False]


def test_an_entry_that_can_be_neither_read_nor_replaced_is_passed_over(compiles, folder):
    compiles()
    (entry,) = folder.rglob("*.nbc")
    entry.unlink()
    entry.mkdir()
    assert compiles()


def test_a_full_disk_fails_nothing_now_or_later(compiles, monkeypatch):
    write = Path.write_bytes

    def write_half(path, data):
        write(path, data[: len(data) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", write_half)
        assert compiles()
    assert [compiles(), compiles()] == [True, False]


def test_types_and_processors_share_no_file(compiles, folder, monkeypatch):
    def new_file(dtype):
        shutil.rmtree(folder, ignore_errors=True)  # As if the others had not yet finished.
        compiles(dtype)
        (file,) = (path for path in folder.rglob("*") if path.is_file())
        return file

    files = {new_file(np.float32), new_file(np.float64)}
    monkeypatch.setattr(JITCPUCodegen, "magic_tuple", lambda _: ("another", "processor", ""))
    assert len(files | {new_file(np.float32)}) == 3


def test_changed_source_is_compiled_again(compiles, tmp_path):
    compiles()
    (tmp_path / "source.py").write_text(SOURCE.replace("2 *", "10 *"))
    assert compiles(factor=10)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_is_told_of_compiling_and_only_once(compiles, monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr(jit._Notice, "is_given", False)
    compiles(np.float32)
    compiles(np.float64)
    monkeypatch.setattr(jit._Notice, "is_given", False)
    assert not compiles()
    assert stream.getvalue().count("compiling") == is_terminal


def test_programs_need_no_typed_pointers():
    function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), [ir.PointerType()]), "f")
    loop = Loop(ir.IRBuilder(function.append_basic_block()), ir.FloatType())
    array, total = Array(loop, function.args[0], [Index(48)] * 4), Total(loop)
    row = array.row()
    with loop.columns(array):
        total.add(row.load(0, right=1) * row.broadcast(1))
        row.store(0, total.lanes)
    row.mirror(Index(0), Index(16))
    row.store_sum(1, total.lanes)
    assert "getelementptr float, ptr" in str(function)
