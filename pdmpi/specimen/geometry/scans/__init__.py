"""Bodies that are made of pixels or voxels."""
