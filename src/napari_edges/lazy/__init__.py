"""Running operators block by block, on dask and zarr arrays. It knows none of them by name."""
