"""Leave out what needs napari and a display. ``.ci/napari`` runs those tests, by their folder."""

collect_ignore = ["skpolyedge/_napari", "tests/viewer"]
