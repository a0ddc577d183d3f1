"""Approximate a smooth function of many variables from few samples. Nothing here knows of light."""
