"""The jobs on matrices: completion and classification."""
