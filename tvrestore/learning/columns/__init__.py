"""Filling a spreadsheet: what each column holds, a blend of models, and how far to trust it."""
