"""Readers: one module a file format, behind the `Capture` interface of `model`."""
