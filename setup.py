"""Builds each cext/NAME.pyx as pixelwire._native.NAME. The rest is in pyproject.toml."""

import multiprocessing
import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

SOURCES = Path("cext")
HEADERS = sorted(str(header) for header in SOURCES.glob("*.h"))
# No -march flag: vector code names its own target and is chosen at load time.
FLAGS = ["/O2"] if sys.platform == "win32" else ["-O3", "-g0"]
# Workers that are spawned, not forked, would run this file again.
TRANSLATORS = os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0

# Cython's memoryview code is most of what it writes. This module holds the one copy that all the others use.
SHARED = "pixelwire._native._shared"

extensions = [
    Extension(
        f"pixelwire._native.{source.stem}",
        [str(source)],
        include_dirs=[str(SOURCES)],
        depends=HEADERS,
        extra_compile_args=FLAGS,
    )
    for source in sorted(SOURCES.glob("*.pyx"))
]
extensions.append(Extension(SHARED, ["build/cython/_shared.c"], extra_compile_args=FLAGS))

setup(
    ext_modules=cythonize(
        extensions,
        nthreads=TRANSLATORS,
        build_dir="build/cython",
        shared_utility_qualified_name=SHARED,
        include_path=[str(SOURCES)],
        # Kernels check lengths once, before their loops.
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
