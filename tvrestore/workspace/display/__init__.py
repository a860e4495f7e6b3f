"""From pixel values to what is on the screen. Nothing here knows of Qt."""
