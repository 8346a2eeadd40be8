"""The pickled form of a public object: its public name, a format number, and plain attributes."""

import pkgutil
from dataclasses import dataclass
from typing import Any

# Raise it when a stored attribute changes name or meaning, and convert older states in `restored`.
FORMAT = 2


@dataclass(frozen=True)
class PublicClass:
    """Stands for a class in a pickle, and loads as ``skpolyedge.<name>``.

    Pickle would name the private module that defines the class, which could then never move.
    Setting ``__module__`` would hide the class's source from inspect, Sphinx and doctest.
    """

    cls: type

    def __call__(self) -> Any:  # The copy module calls this without pickling it.
        return self.cls()

    def __reduce__(self) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (f"skpolyedge:{self.cls.__name__}",)


def stored(attributes: dict[str, Any]) -> dict[str, Any]:
    return {"format": FORMAT, "attributes": attributes}


def restored(state: dict[str, Any]) -> dict[str, Any]:
    if state["format"] > FORMAT:
        raise ValueError("This object was stored by a later skpolyedge. Upgrade to open it.")
    return dict(state["attributes"])
