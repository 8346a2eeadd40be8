"""Take a checked image through the steps: whole, in tiles, or as Dask tasks."""
