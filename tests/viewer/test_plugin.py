"""napari finds the plugin, and nobody else pays for it."""

import subprocess
import sys

import pytest
from npe2 import PluginManifest
from qtpy.QtWidgets import QMenu


def test_the_entry_point_leads_to_a_manifest_whose_names_exist():
    PluginManifest.from_distribution("skpolyedge").validate_imports()


def test_the_plugins_menu_opens_both_widgets(viewer):
    menus = viewer.window.plugins_menu.findChildren(QMenu)
    menu = next(menu for menu in menus if menu.title() == "skpolyedge")
    for action in menu.actions():
        action.trigger()
    panels = viewer.window.dock_widgets.values()
    assert sorted(type(panel).__name__ for panel in panels) == ["FindPanel", "TeachPanel"]


@pytest.mark.parametrize(("key", "ndim"), [("coins", 2), ("tissue", 2), ("volume", 3)])
def test_a_sample_opens(viewer, key, ndim):
    (layer,) = viewer.open_sample("skpolyedge", key)
    assert (layer.name, layer.ndim, layer.rgb) == (key, ndim, key == "tissue")


def test_the_package_imports_no_part_of_the_viewer():
    code = "from skpolyedge import *; import sys; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "skpolyedge._functions" in modules
    assert not {"napari", "magicgui", "qtpy", "skpolyedge._napari"} & set(modules)
