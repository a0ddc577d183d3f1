"""Tables of the solver's own answers for deep, homogeneous water, which `accuracy` looks up.

Each tabulated quantity is a sum of products, in which the last factor serves all bands of a pixel:

    the sum over r and k of  W_r(water)  B_k(band's air)  G_rk(sun, view, azimuth, wind, aerosol amount)

`choice` decides on a `recipe`. `build` samples the solver (`exact`, `quantities`), fits those factors
(`fit`), and has them checked (`check`) and kept (`cache`). `tables` and `light` turn them into outputs.
"""
