"""Derivatives of the light field with respect to the water, in all layers at once, by reciprocity.

A *reading* is any number that is linear in the light. A *change* of the water makes a source in each layer:
the light there, times what the change scatters, less what it removes. That source alters a reading by its
overlap with the reading's *importance*, which is the field that the sensor would make if it shone into the
water. Both are sums of exponentials, so the overlap has a closed form, and no eigenvector is differentiated.

The solver has three kinds of light, and each is followed as the solver has it: the sun's beams
(`changes`, `responses`), the streams (`streams`), and the rays along which radiance is read (`antenna`).
The readings are in `points` and `sights`, and `solution` sums them over the Fourier modes.

*Slopes* are derivatives of readings, as (column, layer, reading, change, light).
"""
