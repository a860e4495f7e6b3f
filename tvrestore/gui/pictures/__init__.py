"""What the tabs for pictures and for stacks both show."""
