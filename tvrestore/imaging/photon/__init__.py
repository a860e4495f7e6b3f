"""The solver for photon noise: accelerated scaled gradient steps, in any number of axes."""
