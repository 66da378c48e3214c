import numpy as np
import pytest
from scipy import signal

from boards.emulators.sources.amplifier import Amplifier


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
