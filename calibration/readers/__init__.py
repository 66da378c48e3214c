"""One reader for every recording: `read_recording` as the file has it, `load_trials` ready for a fit or a score."""

from calibration.readers.files import read_recording
from calibration.readers.recording import Channel, Recording
from calibration.readers.trials import load_trials, trials_of

__all__ = ["Channel", "Recording", "load_trials", "read_recording", "trials_of"]
