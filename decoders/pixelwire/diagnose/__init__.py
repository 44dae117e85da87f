"""Finding the protocol and the wiring from the signals, and explaining a failure."""
