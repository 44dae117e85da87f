"""The groups of rows that tools/benchmark.py prints."""
