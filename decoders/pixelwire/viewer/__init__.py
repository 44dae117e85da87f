"""`pixelwire view`: an index of a capture, a local server for it, and the page in `page/`."""
