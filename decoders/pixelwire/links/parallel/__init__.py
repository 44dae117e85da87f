"""What the links with a parallel bus share."""
