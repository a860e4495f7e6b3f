"""The Deblur tab: one file for each panel, and for each kind of background job."""
