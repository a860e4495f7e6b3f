"""The settings and jobs of deblurring that the window, the command and a batch share."""
