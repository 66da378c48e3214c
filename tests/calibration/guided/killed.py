"""Kills a save before its first call that changes a file, then before its second, and so on to its end.

For each, prints what the wearer in use and the wearer `anna` are afterwards. Arguments: the folder, the wearer to save.
"""

import hashlib
import itertools
import os
import shutil
import signal
import sys
from pathlib import Path

from calibration.guided.wearers import Wearers

CHANGES = {"open", "write", "flush", "__exit__", "sendfile", "mkdir", "rename", "replace", "unlink", "rmdir"}


def die_at(call):
    calls = itertools.count()

    def profile(frame, event, function):
        if event == "c_call" and function.__name__ in CHANGES and next(calls) == call:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.setprofile(profile)


def whole(wearer):
    trials = b"".join(path.read_bytes() for path in sorted(wearer.folder.rglob("*.csv")))
    methods = "+".join(fitting.calibration.method for fitting in wearer.joints.values())
    return f"{methods}:{hashlib.sha256(trials).hexdigest()[:8]}"


def main(folder, name):
    os.fsync = lambda descriptor: None  # only a power cut would notice, and it takes most of the time
    wearers = Wearers(folder.with_name("killed"))
    for call in itertools.count():
        shutil.rmtree(wearers.folder, ignore_errors=True)
        shutil.copytree(folder, wearers.folder)
        if not (child := os.fork()):
            wearer = wearers.load(name)
            die_at(call)
            wearers.save_in_use(wearer, "anna", [])
            os._exit(0)
        status = os.waitpid(child, 0)[1]
        print(whole(wearers.load(wearers.in_use([]))), whole(wearers.load("anna")), flush=True)
        if not os.WIFSIGNALED(status):
            return status


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2]))
