"""What the Deblur tab shows and may undo. Nothing here knows of Qt or of threads."""
