"""From measured light to the water. Nothing here knows radiative transfer: it asks for values and slopes.

Arrays are xarray Variables. All batch dimensions are flattened into one, `FIT`, whose entries are called
pixels, though they may be stations or casts. A Variable that is the same for all pixels lacks it.
"""
