"""Tables with gaps: reading them as they come, and writing them back filled."""
