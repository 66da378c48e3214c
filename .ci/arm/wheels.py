"""Cross-builds a wheel against a root's own headers and libraries."""

import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

from roots import CACHE, Target, output

PROJECT = Path(__file__).resolve().parents[2]


def copy_sources(folder: Path) -> None:
    """The checkout's files, without its own build. Their times are kept, so a later build redoes only what changed."""
    listed = output("git", "-C", str(PROJECT), "ls-files", "-z", "--cached", "--others", "--exclude-standard")
    names = {name for name in listed.split("\0") if (PROJECT / name).is_file()}
    for path in folder.rglob("*"):
        name = path.relative_to(folder)
        if path.is_file() and name.parts[0] != "build" and str(name) not in names:
            path.unlink()
    for file in names:
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(PROJECT / file, folder / file)


def compiler(target: Target, root: Path) -> list[str]:
    """The cross compiler, made to see the root's C library and not its own."""
    triplet = target.machine.triplet
    gcc = f"{triplet}-gcc"
    includes = [output(gcc, "-print-file-name=include").strip(), f"{root}/usr/include/{triplet}", f"{root}/usr/include"]
    flags = [f"--sysroot={root}", "-nostdinc", *(f"-isystem{folder}" for folder in includes), *target.machine.flags]
    if target.machine.debian == "armhf":  # as Debian's own compiler does; Debian 13 has a 64-bit time_t
        bits = ["-D_FILE_OFFSET_BITS=64", "-D_TIME_BITS=64"]
        flags += ["-U_TIME_BITS"] if target.suite == "bookworm" else bits
    return [gcc, *flags, f"-B{root}/usr/lib/{triplet}", f"-L{root}/usr/lib/{triplet}"]


def build(target: Target, root: Path, into: Path) -> Path:
    """Targets share one copy of the sources, so runs that were started side by side take turns here."""
    with (CACHE / "build.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        return _build(target, root, into)


def _build(target: Target, root: Path, into: Path) -> Path:
    sources = CACHE / "sources"
    copy_sources(sources)
    for old in (sources / "build").iterdir() if (sources / "build").exists() else ():
        if old.name != "cython":  # the generated C suits every target; ccache remembers the objects
            shutil.rmtree(old)
    digits = target.python.replace(".", "")
    command = " ".join(compiler(target, root))
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "CCACHE_BASE"))}
    environment |= {
        "CC": f"ccache {command} -I{root}/usr/include/python{target.python}",
        "LDSHARED": f"{command} -shared -s",
        "CFLAGS": "-DNDEBUG -fwrapv -Wall",
        "LDFLAGS": "",
        "SETUPTOOLS_EXT_SUFFIX": f".cpython-{digits}-{target.machine.triplet}.so",
    }
    made = sources / "build" / "wheel"
    setup = [sys.executable, "setup.py", "-q", "bdist_wheel", "-d", made, "-p", f"linux_{target.machine.uname}"]
    done = subprocess.run(setup, cwd=sources, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    (CACHE / target.name / "build.log").write_bytes(done.stdout)
    if done.returncode:
        raise SystemExit(f"{done.stdout.decode()[-4000:]}\nthe build for {target.name} failed")
    tags = [f"--python-tag=cp{digits}", f"--abi-tag=cp{digits}", "--remove", str(next(made.glob("*.whl")))]
    name = output(sys.executable, "-m", "wheel", "tags", *tags).strip()
    into.mkdir(parents=True, exist_ok=True)
    return Path(shutil.move(made / name, into / name))
