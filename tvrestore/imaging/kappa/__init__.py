"""The 25 kappas: their grid, the best result for each, and the choice among them."""
