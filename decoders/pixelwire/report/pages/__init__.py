"""The two HTML pages. Each is one file that loads nothing, and in which every name stays text."""
