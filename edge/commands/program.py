"""The command's name, for the lines that tell a user what to type."""

import shlex
import shutil
import sys
from pathlib import Path


def program() -> str:
    """As this user has to type it: `make demo` leaves the virtual environment off the PATH."""
    started, found = Path(sys.argv[0]), shutil.which("myoedge")
    if started.name != "myoedge" or (found and Path(found).resolve() == started.resolve()):
        return "myoedge"
    return shlex.quote(sys.argv[0])
