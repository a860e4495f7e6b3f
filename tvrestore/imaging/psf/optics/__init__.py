"""The kernel of a fluorescence microscope, from its optics."""
