"""One module for each file format. Each defines `FORMAT`, and imports its codec on first use."""
