"""The files beside an input that say more about it, of which only a world file is read."""

from dataclasses import replace
from pathlib import Path

from skpolyedge._command.files.page import Page, Stack
from skpolyedge._command.files.tiff import geotiff
from skpolyedge._command.formats import split_name

_MAP_ENDINGS = (".prj", ".tab", ".rpb", "_rpc.txt", "{0}.aux.xml", "{0}.msk")
_ENDINGS = {
    "nifti": (".json", ".bval", ".bvec"),
    "mrc": ("{0}.mdoc", ".tlt", ".rawtlt"),
    **dict.fromkeys(["tif", "png", "jpg", "bmp", "gif", "webp", "netpbm"], _MAP_ENDINGS),
}


def with_sidecars(stack: Stack, path: Path, kind: str) -> Stack:
    stem, suffix = split_name(path)

    def beside(*endings: str) -> list[Path]:
        forms = ((end.format(suffix), end.upper().format(suffix)) for end in endings)
        found = (
            [p for end in pair if (p := path.with_name(stem + end)).is_file()] for pair in forms
        )
        return [paths[0] for paths in found if paths]

    others = beside(*_ENDINGS.get(kind, ()))
    short = f"{suffix[:2]}{suffix[-1:]}w".lower()
    worlds = beside(short, "{0}w", ".wld") if _ENDINGS.get(kind) == _MAP_ENDINGS else []
    if stack.place or not worlds or not (tags := geotiff.from_world_file(worlds[0])):
        return replace(stack, sidecars=tuple(each.name for each in worlds + others))

    def placed(page: Page) -> Page:
        if page.geometry.was_turned:
            raise ValueError(f"it has both an orientation tag and {worlds[0].name}. Remove one")
        return replace(page, geometry=replace(page.geometry, geotiff=tags))

    place = geotiff.place(tags)._replace(file=worlds[0].name)
    names = tuple(each.name for each in others)
    return replace(stack, pages=map(placed, stack.pages), place=place, sidecars=names)
