"""What the forward peak does to sharp light: the halo around the sun, and the blur of edges.

The streams count light that the peak scatters as not scattered, however often that happens. `small_angles`
says how far that is off, `aureole` corrects the sun for it, and `blur` the other light from the surface.
"""
