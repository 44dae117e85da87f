"""AXI4-Stream video, as AMD's UG934 and Intel's streaming video protocol give it."""
