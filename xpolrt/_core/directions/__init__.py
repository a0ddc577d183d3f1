"""Directions of travel: the streams and quads that sample them, tables over them, and turns between them."""
