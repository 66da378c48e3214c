import numpy as np
import pytest
from scipy import signal

from boards.emulators.sources.amplifier import Amplifier
from boards.emulators.sources.sketch import Sketch
from boards.settings import Settings


def sampled(values, rate_hz):
    amplifier = Amplifier(1, rate_hz)
    return np.concatenate([amplifier.sample([value]) for value in values])[:, 0]


@pytest.mark.parametrize(("rate_hz", "corner_hz"), [(500, 225), (1250, 450), (2000, 450)])
def test_it_is_scipys_analog_butterworth_on_inputs_that_hold_for_a_tick(rate_hz, corner_hz):
    values = np.r_[0, np.random.default_rng(0).normal(size=199)]
    design = signal.butter(4, 2 * np.pi * corner_hz / 10_000, analog=True)
    fine = signal.lsim(design, np.repeat(values, 10), np.arange(2000), interp=False)[1]
    expected = fine[:: 10_000 // rate_hz]
    assert sampled(5 + values, rate_hz)[: len(expected)] == pytest.approx(5 + expected, abs=1e-9)


def test_a_rate_that_is_not_whole_is_kept():
    assert len(sampled(np.zeros(2700), 26 / 0.0135)) == pytest.approx(5200, abs=1)


def test_a_value_that_is_no_number_passes_and_leaves_no_trace():
    assert np.array_equal(sampled([1, np.nan, 1], 2000), [1, 1, np.nan, np.nan, 1, 1], equal_nan=True)


@pytest.mark.parametrize("rate_hz", [500, 1000, 1926])
def test_a_sketch_prints_what_the_amplifier_gives_and_at_the_loops_rate_what_it_was_fed(rate_hz):
    values = np.random.default_rng(0).normal(size=100)
    sketch = Sketch(Settings({"port": "adc", "channels": ["emg"], "rate_hz": rate_hz, "range": [-9.5, 9.5]}))
    for value in values:
        sketch.feed([value], 0)
    printed = [float(line) for line in sketch.transmit(0)[1:]]
    assert printed == pytest.approx(values if rate_hz == 1000 else sampled(values, rate_hz), abs=1e-5)
