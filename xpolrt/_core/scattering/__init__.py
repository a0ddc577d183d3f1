"""Scattering matrices: as tables and as series, and split into a forward peak and what the streams resolve."""
