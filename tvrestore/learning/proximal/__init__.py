"""Proximal gradient steps on the nuclear norm, which the accelerated method adds to the paper's."""
