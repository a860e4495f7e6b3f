"""The refinement that speeds up the paper's method: ADMM on one plane."""
