"""Blur made on purpose, and results measured against their known original."""
