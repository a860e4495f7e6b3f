"""The panels on both sides of the picture."""
