"""Storm-centred geometry, resampling, footprint operators, the product schema and Zarr stores."""
