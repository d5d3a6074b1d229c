"""A run's data in zarr format 3, on a disk or on S3. See docs/store.md."""
