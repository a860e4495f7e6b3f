"""The tab's entries in the menus."""
