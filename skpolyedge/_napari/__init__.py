"""The napari plugin. Only napari imports its modules, by the names in ``napari.yaml``."""
