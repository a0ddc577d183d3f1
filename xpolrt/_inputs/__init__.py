"""From a Dataset to checked arrays.

`gather` looks at names, units and dimensions, and computes nothing. A `chunk` checks the values of one
part. A `block` is as much of a chunk as is solved at once, in the solver's own form.
"""
