"""The zarr store of a run."""
