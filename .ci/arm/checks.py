"""What is run on each wheel, inside the root that it was built against."""

import shutil
import subprocess
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import emulation
from roots import CACHE, Target

PROJECT = "/src/myoedge"


@dataclass(frozen=True)
class Arm:
    target: Target
    root: Path
    project: Path

    def python(self, *words: str) -> list[str]:
        variables = [f"PYTHONPATH={PROJECT}:{PROJECT}/.ci/arm", "PYTHONPYCACHEPREFIX=/var/cache/python"]
        command = [*variables, "OPENBLAS_NUM_THREADS=1", "python3", *words]
        return emulation.inside(self.target, self.root, command, PROJECT)

    def tests(self, selection: list[str]) -> bool:
        return not subprocess.run(self.python("-m", "pytest", "-q", "-p", "no:cacheprovider", *selection)).returncode


@contextmanager
def installed(target: Target, root: Path, wheel: Path) -> Iterator[Arm]:
    """The checkout's tests, with the packages as the wheel has them."""
    project = root / PROJECT.lstrip("/")
    shutil.rmtree(project, ignore_errors=True)
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(project)
    packages = ["build", "*.egg-info", *(path.name for path in project.iterdir())]
    for source in (CACHE / "sources").iterdir():
        if not any(source.match(name) for name in packages):
            (shutil.copytree if source.is_dir() else shutil.copy2)(source, project / source.name)
    with emulation.mounted(root):
        yield Arm(target, root, project)
