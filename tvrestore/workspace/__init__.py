"""What the window shows and may undo, as plain Python; recipes, projects and batches."""
