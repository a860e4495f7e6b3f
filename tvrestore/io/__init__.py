"""Reading and writing pictures, kernels and tables."""
