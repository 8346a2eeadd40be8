"""No state of the compile cache fails a call or changes a result."""

import errno
import io
import linecache
import os
import shutil
import sys
from pathlib import Path

import llvmlite
import numpy as np
import pytest

from skpolyedge._simd import native, processor, store, trust

posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no modes")

SOURCE = """
from skpolyedge._simd.program import Program
from skpolyedge._simd.scalar import kernel

FACTOR = 2

def scaled(value):
    return value * FACTOR

def by_registers(loop, array):
    with loop.columns(array):
        array.row().store(0, scaled(array.row().load(0)))

def by_pixels(array):
    for i in range(16, 32):
        array[0, 0, 0, i] = scaled(array[0, 0, 0, i])

program, loop = Program(by_registers), kernel(by_pixels)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The only place for a cache."""
    monkeypatch.setattr(store, "_candidates", lambda: [tmp_path / "cache"])
    return tmp_path / "cache"


@pytest.fixture(params=["program", "loop"])
def compiles(request, tmp_path, folder, monkeypatch):
    """Call compiled code as a new process would, and say whether it had to be compiled."""
    made, object_code = [], native.object_code
    monkeypatch.setattr(native, "_compiler", lambda: processor.FEATURES)
    monkeypatch.setattr(native, "object_code", lambda *a: made.append(a) or object_code(*a))

    def call(dtype=np.float32, source=SOURCE, factor=2, name="source.py"):
        (tmp_path / name).write_text(source)
        linecache.clearcache()
        made.clear()
        array = np.ones((1, 1, 1, 48), dtype)
        names = {"__name__": "source"}
        exec(compile(source, tmp_path / name, "exec"), names)
        names[request.param](array)
        assert list(array.ravel()) == [1] * 16 + [factor] * 16 + [1] * 16
        return bool(made)

    return call


def flip_a_bit(data):
    middle = len(data) // 4
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


def test_a_damaged_entry_is_replaced(compiles, folder):
    assert compiles()
    (entry,) = folder.iterdir()
    for damage in lambda _: b"", lambda data: data[:-9], lambda data: bytes(len(data)), flip_a_bit:
        entry.write_bytes(damage(entry.read_bytes()))
        assert [compiles(), compiles()] == [True, False]


def test_an_entry_under_another_name_is_not_believed(compiles, folder):
    compiles()
    (entry,) = folder.iterdir()
    compiles(np.float64)
    (other,) = set(folder.iterdir()) - {entry}
    shutil.copy(other, entry)
    assert compiles()


def test_an_entry_that_can_be_neither_read_nor_replaced_is_passed_over(compiles, folder):
    compiles()
    (entry,) = folder.iterdir()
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


def test_a_read_only_cache_is_read_and_the_next_folder_takes_the_rest(
    compiles, folder, monkeypatch
):
    compiles()
    other = folder.with_name("other")
    monkeypatch.setattr(store, "_candidates", lambda: [folder, other])
    touch = Path.touch

    def touch_elsewhere(path, *mode):  # Modes stop neither root nor Windows.
        if path.parent == folder:
            raise PermissionError
        touch(path, *mode)

    monkeypatch.setattr(Path, "touch", touch_elsewhere)
    assert [compiles(), compiles(np.float64), compiles(np.float64)] == [False, True, False]
    assert len(list(folder.iterdir())) == len(list(other.iterdir())) == 1


@posix
@pytest.mark.parametrize("mode", [0o777, 0o1777, 0o757])
def test_a_folder_open_to_others_is_passed_over(compiles, folder, monkeypatch, caplog, mode):
    compiles()
    folder.chmod(mode)
    monkeypatch.setattr(store, "_candidates", lambda: [folder, folder.with_name("other")])
    assert [compiles(), compiles(), compiles(np.float64)] == [True, False, True]
    assert len(list(folder.iterdir())) == 1
    assert caplog.text.count("other users can write") == 1


@posix
@pytest.mark.parametrize("change", ["mode", "owner", "group"])
def test_an_entry_open_to_others_is_replaced(compiles, folder, change):
    compiles()
    (entry,) = folder.iterdir()
    entry.chmod({"mode": 0o646, "owner": 0o444, "group": 0o664}[change])
    try:
        os.chown(entry, *{"mode": (-1, -1), "owner": (54321, -1), "group": (-1, 54321)}[change])
    except OSError:
        pytest.skip("only root can give a file away")
    assert [compiles(), compiles()] == [True, False]


@posix
def test_a_lax_umask_still_makes_a_cache_that_is_used(compiles):
    before = os.umask(0)
    try:
        assert [compiles(), compiles()] == [True, False]
    finally:
        os.umask(before)


@pytest.mark.parametrize(
    ("text", "writers"),
    [
        ("O:BAD:(A;OICI;FA;;;SY)(A;OICIID;0x1200a9;;;BU)(A;OICIIO;GXGR;;;BU)", {"BA", "SY"}),
        ("O:SYD:PAI(A;CI;DCLCRPCR;;;BU)(D;;FA;;;BG)", {"SY", "BU"}),
        ("O:S-1-5-21-7D:AI(A;ID;0x1301bf;;;AU)(A;;FA;;;S-1-15-3-1)", {"S-1-5-21-7", "AU"}),
        ("O:WDD:NO_ACCESS_CONTROL", {"WD"}),
        ("", {"WD"}),
    ],
)
def test_the_writers_in_a_windows_access_list(text, writers):
    assert trust.writers_in(text) == writers


@pytest.mark.parametrize(
    ("version", "error"), [(llvmlite.__version__, AttributeError), ("1.0.0rc1", TypeError)]
)
def test_an_llvmlite_that_fails_is_told_apart(compiles, monkeypatch, version, error):
    def removed(*_, **__):
        raise error

    monkeypatch.setattr(llvmlite, "__version__", version)
    monkeypatch.setattr(llvmlite.ir.IRBuilder, "gep", removed)
    with pytest.raises(RuntimeError, match=r'pip install "llvmlite==0\.\d+\.\*"'):
        compiles()


def test_kernels_compile_without_typed_pointers(compiles, monkeypatch):
    texts, module_of = [], native.module_of
    monkeypatch.setattr(native, "module_of", lambda *a: texts.append(module_of(*a)) or texts[-1])
    assert compiles()
    assert "ptr" in texts[0]
    assert "*" not in texts[0]


@pytest.mark.parametrize("fact", ["TRIPLE", "NAME", "FEATURES"])
def test_processors_share_no_entry(fact, monkeypatch):
    ours = native._compiler()
    monkeypatch.setattr(processor, fact, "another")
    assert native._compiler.__wrapped__() != ours


def test_an_edit_is_seen_wherever_it_is(compiles):
    compiles()
    assert compiles(source=SOURCE.replace("= 2", "= 3"), factor=3)
    assert compiles(source=SOURCE.replace("* FACTOR", "/ FACTOR"), factor=0.5)


def test_a_copy_with_other_comments_shares_the_entry(compiles):
    compiles()
    assert not compiles(source="# A remark.\n" + SOURCE, name="copy.py")


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_is_told_of_compiling_and_only_once(compiles, monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr("sys.stderr", stream)
    store.announce_compiling.cache_clear()
    compiles(np.float32)
    compiles(np.float64)
    store.announce_compiling.cache_clear()
    assert not compiles()
    assert stream.getvalue().count("compiling") == is_terminal
