"""From a file's columns or variables to a Record, by one vocabulary and one treatment of quality and time.

A `Catalog` says what each source means: `Columns` for text, `Variables` for NetCDF and Zarr. `quality` and
`fields` make quantities of the sources. `rows` sorts observations into profiles, and `grid` takes arrays on
the dimensions that they have.
"""
