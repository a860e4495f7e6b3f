"""What is read off a picture before it is solved: its scale, noise and detail."""
