"""Builds every Cython module of the packages, and every cffi module that a `cext/*_build.py` describes."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGES = ("cext", "boards", "edge")
JOBS = os.cpu_count() or 1

# No fused multiply-add, so that x86-64 and ARM round alike. No -march: a wheel must run on any machine of its kind.
FLAGS = ["-O2", "-g0", "-ffp-contract=off", "-fno-math-errno"]

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
}


def files(pattern: str) -> list[Path]:
    return sorted(path for package in PACKAGES for path in Path(package).rglob(pattern))


def extension(source: Path) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=["."],
        libraries=["m"],
        extra_compile_args=FLAGS,
    )


if __name__ == "__main__":
    setup(
        ext_modules=cythonize(
            [extension(source) for source in files("*.pyx")],
            build_dir="build/cython",
            compiler_directives=DIRECTIVES,
            nthreads=JOBS,
        ),
        cffi_modules=[f"{path}:builder" for path in files("*_build.py")],
        options={"build_ext": {"parallel": JOBS}},
    )
