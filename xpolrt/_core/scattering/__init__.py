"""Scattering matrices: as tables and as series, and split into a forward peak and a resolved rest."""
