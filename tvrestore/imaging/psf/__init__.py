"""Kernels, or point-spread functions: models, edits, and searches in a picture."""
