"""The state of the tab for stacks. Nothing here knows of Qt."""
