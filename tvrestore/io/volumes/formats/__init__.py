"""One module for each format of stack, with a `read` and perhaps a `write`."""
