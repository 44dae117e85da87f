"""Runs the whole package on AArch64: Debian's arm64 Python under qemu-user. See docs/testing.md.

    python tools/check_arm64.py [--scratch FOLDER] [PYTEST ARGUMENT ...]

The host must be Debian, with the package built in place. Nothing is installed on it: apt and pip only download.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DEBIAN_PACKAGES = ("python3", "libpython3-dev", "libstdc++6")
PLATFORMS = ("manylinux_2_28_aarch64", "manylinux_2_17_aarch64", "manylinux2014_aarch64")
FOR_TESTS = ("pytest", "hypothesis", "rawpy", "lz4")
# The interpreter is given the script's own name, so that sys.executable starts another emulated one.
LAUNCHER = """#!/bin/sh
export PYTHONHOME={system}/usr PYTHONPATH={scratch}/site
exec qemu-aarch64 -cpu cortex-a72 -L {system} -0 {scratch}/python {system}/usr/bin/python3 "$@"
"""


def run(*command: str | Path) -> None:
    subprocess.run(command, check=True)


def unpack_debian(scratch: Path, system: Path) -> None:
    """With lists and a cache of its own, apt fetches for another architecture and leaves the host's alone."""
    for folder in ("lists/partial", "cache/archives/partial"):
        (scratch / folder).mkdir(parents=True, exist_ok=True)
    (scratch / "status").touch()
    settings = {
        **dict.fromkeys(("APT::Architecture", "APT::Architectures"), "arm64"),
        "Dir::State::lists": scratch / "lists",
        "Dir::State::status": scratch / "status",
        "Dir::Cache": scratch / "cache",
    }
    apt = ["apt-get", "-qq", *(f"-o{key}={value}" for key, value in settings.items())]
    run(*apt, "update")
    run(*apt, "install", "--download-only", "--no-install-recommends", "-y", *DEBIAN_PACKAGES)
    for package in (scratch / "cache" / "archives").glob("*.deb"):
        run("dpkg-deb", "--extract", package, system)


def install_wheels(site: Path, version: str) -> None:
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    target = ["--target", site, "--python-version", version, *(f"--platform={each}" for each in PLATFORMS)]
    run(
        sys.executable, "-m", "pip", "install", "--quiet", "--only-binary=:all:", *target, *needed, *FOR_TESTS
    )


def cross_compile(system: Path, version: str, package: Path) -> None:
    """From the C that Cython wrote for the host, which holds nothing particular to it."""
    shutil.rmtree(package, ignore_errors=True)
    shutil.copytree(ROOT / "decoders" / "pixelwire", package, ignore=shutil.ignore_patterns("*.so"))
    translated = ROOT / "build" / "cython"
    sources = [translated / "cext" / f"{source.stem}.c" for source in (ROOT / "cext").glob("*.pyx")]
    includes = [
        f"-I{ROOT}/cext",
        f"-I{system}/usr/include/python{version}",
        f"-idirafter{system}/usr/include",
    ]
    compiler = ["aarch64-linux-gnu-gcc", "-shared", "-fPIC", "-O3", "-fwrapv", *includes]

    def compile_module(source: Path) -> None:
        run(*compiler, source, "-o", package / "_native" / f"{source.stem}.so")

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(compile_module, [*sources, *translated.rglob("_shared.c")]))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scratch", type=Path, default=Path(tempfile.gettempdir()) / "pixelwire-arm64")
    arguments, for_pytest = parser.parse_known_args()
    scratch = arguments.scratch.resolve()
    system, site, python = scratch / "system", scratch / "site", scratch / "python"
    if not system.exists():
        unpack_debian(scratch, system)
    version = (system / "usr" / "bin" / "python3").readlink().name.removeprefix("python")
    if not site.exists():
        install_wheels(site, version)
    cross_compile(system, version, site / "pixelwire")
    python.write_text(LAUNCHER.format(system=system, scratch=scratch))
    python.chmod(0o755)
    run(python, "-c", "import platform, pixelwire._native.edges as e; print(platform.machine(), e.CODE_PATH)")
    return subprocess.run([python, "-m", "pytest", "-q", *for_pytest], cwd=ROOT, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
