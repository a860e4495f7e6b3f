"""One file for each kind of work that runs in the background."""
