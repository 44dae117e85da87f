"""Lines to frames, and frames to image files."""
