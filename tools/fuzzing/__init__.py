"""Fuzzing targets. tools/fuzz.py runs them under atheris, and tests/test_any_input.py without it.

A target is a module with `seeds()`, which gives inputs to start from, and `run(data, folder)`, which
raises if those bytes show a fault. The folder is the target's own, for the files that it makes.
"""

TARGETS = ("files", "decoders", "kernels", "texts")
