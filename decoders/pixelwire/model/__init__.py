"""The forms that every layer shares, and the small tools that they all use."""
