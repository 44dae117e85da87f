"""Stacks, their wiring to a capture's pins, and the pipeline that runs them. It knows no link by name."""
