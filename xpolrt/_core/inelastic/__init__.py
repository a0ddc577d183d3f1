"""Light that changes its wavelength: Raman scattering and fluorescence, as sources that couple the bands."""
