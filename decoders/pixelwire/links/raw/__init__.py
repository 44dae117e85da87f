"""A receiver's frame buffer."""
