"""A parallel bus with sync pins."""
