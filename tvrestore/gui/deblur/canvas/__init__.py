"""The middle of the tab: the picture, its tools and its thumbnails."""
