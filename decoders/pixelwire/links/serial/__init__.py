"""What the links with serial lanes share."""
