"""What a run decoded, kept by time: for the viewer, the page about a capture, and the VCD of annotations."""
