"""Kernels as arrays: their checks, the models that make them and the edits that mend them."""
