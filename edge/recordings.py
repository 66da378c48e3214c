"""Reads a recording for the `replay` source in a child process, since a reader may import SciPy."""

import io
import json
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from calibration.trial import Floats
from cext.errors import InputError


def load_recording(path: Path, names: Sequence[str], rate_hz: float | None, units: Mapping[str, str]) -> Floats:
    """Samples x channels at the loop rate. Channels that `units` names are converted, if the file has units."""
    request = json.dumps([str(path), list(names), rate_hz, [units.get(name, "") for name in names]])
    child = subprocess.run([sys.executable, "-P", "-m", __name__, request], capture_output=True, check=False)
    notes = child.stderr.decode(errors="replace")
    if child.returncode:
        raise InputError(notes.strip().splitlines()[-1] if notes.strip() else f"cannot read {path}")
    sys.stderr.write(notes)
    return np.load(io.BytesIO(child.stdout))


def _serve(request: str) -> None:
    from calibration.readers import load_trials

    path, names, rate_hz, units = json.loads(request)
    try:
        trials = load_trials(Path(path), names, rate_hz=rate_hz, units=units)
    except InputError as error:
        sys.exit(str(error))
    samples = io.BytesIO()
    np.save(samples, np.concatenate([trial.emg for trial in trials]))
    sys.stdout.buffer.write(samples.getvalue())


if __name__ == "__main__":
    _serve(sys.argv[1])
