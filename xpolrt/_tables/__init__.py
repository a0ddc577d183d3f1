"""Tables of the solver's own answers for deep, homogeneous water, which `accuracy` looks up.

Each tabulated quantity is a sum of products, in which the last factor serves all bands of a pixel:

    the sum over r and k of  W_r(water)  B_k(band's air)  G_rk(sun, view, azimuth, wind, aerosol amount)

`choice` decides whether tables serve a call, and `cache` keeps them. `making` builds them, with the series in
`fit`. `contents` says what they hold, and `lookup` turns that into outputs.
"""
