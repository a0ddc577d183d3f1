"""The paper's method, in one medium and one Fourier mode.

A `medium` gives a `kernel`, the kernel gives `eigenmodes`, and a `stack` patches those from layer to layer,
in the loops of `patching`. The solution is a sum of `waves`, through which `rays` are followed.
"""
