"""Solvers for photon noise, in any number of axes: scaled gradient steps, and a splitting."""
