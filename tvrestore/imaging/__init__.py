"""The jobs on pictures: deblurring, kernels, the choice of kappa, tiles."""
