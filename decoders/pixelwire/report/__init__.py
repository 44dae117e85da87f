"""One decoding from its plan to its report, and that report as text and as a page."""
