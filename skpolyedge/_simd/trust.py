"""Whether anyone could have changed a file who could not run code as this user anyway."""

import ctypes
import os
import re
import stat
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

# Windows' names, in its security descriptor definition language.
_EVERYONE = "WD"
_ADMINISTRATORS = {"SY", "BA", "CO", "OW"}  # With the two that stand for a file's owner.
_NOT_USERS = ("S-1-5-80-", "S-1-15-")  # Services such as the installer, and apps' capabilities.
_READING_RIGHTS = re.compile("(FR|FX|GR|GX|RC|CC|SW|WP|LO)*")
_WRITING_BITS = 0x500D0046  # Write, append, delete, and change the owner or the access list.
_OWNER_AND_ACCESS_LIST = 5


def is_safe(path: Path, descriptor: int | None = None) -> bool:
    """Give the `descriptor` of an open file, since its name may by now lead to another."""
    return _writers(path, descriptor) <= _trusted()


@cache
def _trusted() -> set[str]:
    """The user, administrators, and whoever can edit this package."""
    if sys.platform == "win32":
        trusted, places = set(_ADMINISTRATORS), [__file__, "~"]
    else:
        trusted, places = {"user 0", f"user {os.geteuid()}"}, [__file__]
    for place in places:
        with suppress(OSError, RuntimeError):  # It is frozen, or the user has no home.
            trusted |= _writers(Path(place).expanduser())
    return trusted - {_EVERYONE}


def _writers(path: Path, descriptor: int | None = None) -> set[str]:
    if sys.platform == "win32":
        return writers_in(_security_text(path))
    status = path.stat() if descriptor is None else os.fstat(descriptor)
    bits = {stat.S_IWGRP: f"group {status.st_gid}", stat.S_IWOTH: _EVERYONE}
    return {
        f"user {status.st_uid}",
        *(who for bit, who in bits.items() if status.st_mode & bit),
    }


def writers_in(text: str) -> set[str]:
    """The owner in a Windows security descriptor, and those whom it allows to write."""
    owner = re.match("O:(.+?)(G:|D:)", text)
    if not owner or "D:" not in text or "NO_ACCESS_CONTROL" in text:
        return {_EVERYONE}
    writers = {owner[1]}
    for rights, who in re.findall(r"\([XO]?A;\w*;(\w*);[^;]*;[^;]*;([\w-]+)", text):
        is_mask = rights.startswith("0x")
        if int(rights, 16) & _WRITING_BITS if is_mask else not _READING_RIGHTS.fullmatch(rights):
            writers.add(who)
    return {who for who in writers if not who.startswith(_NOT_USERS)}


def _security_text(path: Path) -> str:
    if sys.platform != "win32":
        raise NotImplementedError
    api, size, text = ctypes.WinDLL("advapi32"), ctypes.c_ulong(), ctypes.c_wchar_p()
    api.GetFileSecurityW(str(path), _OWNER_AND_ACCESS_LIST, None, 0, ctypes.byref(size))
    data = ctypes.create_string_buffer(size.value)
    if not (
        api.GetFileSecurityW(str(path), _OWNER_AND_ACCESS_LIST, data, size, ctypes.byref(size))
        and api.ConvertSecurityDescriptorToStringSecurityDescriptorW(
            data, 1, _OWNER_AND_ACCESS_LIST, ctypes.byref(text), None
        )
    ):
        raise OSError(f"cannot read the access list of {path}")
    try:
        return text.value or ""
    finally:
        ctypes.WinDLL("kernel32").LocalFree(text)
