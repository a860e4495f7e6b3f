"""Fluorescence pictures and stacks: photon noise, no negative light, and intensities kept."""

from tvrestore.imaging.scenes.microscopy.scene import Microscopy

__all__ = ["Microscopy"]
