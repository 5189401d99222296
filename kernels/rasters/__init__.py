"""Work on the pixels of terrain rasters."""
