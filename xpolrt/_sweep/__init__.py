"""A run that is written to a Zarr store chunk by chunk, and resumes where it was stopped."""
