"""The largest inputs accepted. Readers check them from a header, before they allocate."""

MAX_PIXELS = 300_000_000
MAX_KERNEL_SIDE = 1024  # After zero margins are trimmed.
MAX_TABLE_ENTRIES = 200_000_000
