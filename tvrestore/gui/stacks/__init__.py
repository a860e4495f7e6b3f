"""The tab for stacks: volumes, channels and time points."""
