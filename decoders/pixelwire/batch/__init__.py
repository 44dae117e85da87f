"""Checking many captures against expectations, and the reports that people read."""
