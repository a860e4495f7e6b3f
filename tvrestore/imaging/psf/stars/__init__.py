"""Kernels measured from stars and other points of light."""
