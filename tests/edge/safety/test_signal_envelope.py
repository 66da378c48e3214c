"""A channel that carries an envelope in place of raw EMG."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from edge.step import Cause
from tests.edge.safety.muscle_pairs import REST, UP, calibration, emg, fault, named, play, resting, working
from tests.rigs.hearts import heartbeats


def envelope_of(*spells, rate=0.04):
    smoothed = signal.lfilter([rate * rate], np.poly([1 - rate] * 2), np.abs(emg(2, (REST, 1000), *spells)))
    return 2 + smoothed + resting(len(smoothed), 6) / 2


def rippling(*heights, size=0.05):
    """Raised to each height for 2 s, over the level that the check takes for rest, which creeps up."""
    at = np.arange(2000 * len(heights))
    level = np.convolve(np.repeat(heights, 2000), np.ones(200) / 200)[: len(at)] + at / 32000
    return resting(1000 + len(at)) / 2 + np.pad(level + size * np.sin(2 * np.pi * 0.006 * at) * (at > 200), (1000, 0))


def as_on_the_trunk():
    sections = signal.butter(4, 70, "highpass", fs=1000, output="sos").tolist()
    return replace(calibration(), conditioner=calibration().conditioner | {"sections": sections})


def beside_rest(up):
    return play([up, resting(len(up))])


@pytest.mark.parametrize(("size", "rate"), [(0.3, 0.04), (1, 0.02), (3, 0.04)])
def test_an_envelope_is_named_in_its_first_long_effort(size, rate):
    steps = beside_rest(envelope_of((size, 2000), rate=rate))
    assert fault(steps) == ("envelope", UP, pytest.approx(2420, abs=170))


def test_or_within_a_few_strides():
    steps = beside_rest(envelope_of(*[(0.6, 350), (REST, 750)] * 5))
    assert fault(steps) == ("envelope", UP, pytest.approx(4400, abs=1100))


@pytest.mark.parametrize(
    "up",
    [
        envelope_of((0.13, 3000)),
        envelope_of((1, 800), (REST, 21000), (1, 800)),
        envelope_of((1, 900), (REST, 900), (1, 900)) + emg(7, (0, 2200), (0.2, 200), (0, 1300)),
        envelope_of((0.5, 3000)) + emg(7, (0, 1000), (0.15, 3000)),
        resting(6000) + np.sin(2 * np.pi * 1.5 * np.arange(6000) / 1000),
        resting(6000) + np.interp(np.arange(6000), [1000, 1400], [0, 2]),
        emg(2, (REST, 1500), (0.1, 4500)) + np.interp(np.arange(6000), [1000, 1400], [0, 2]),
    ],
    ids=["small", "two far apart", "raw EMG between", "raw EMG on it", "swaying", "a shift", "light work on a shift"],
)
def test_slow_swings_that_a_raw_channel_can_show_are_no_fault(up):
    assert not fault(beside_rest(up))


@pytest.mark.parametrize(("depth", "expected"), [(0.2, ("envelope", UP)), (0.7, None)])
def test_what_falls_as_steeply_as_a_heartbeat_is_no_envelope(depth, expected):
    up = envelope_of((0.6, 3000)) - depth * np.pad(heartbeats(3000, 100), (1000, 0))
    assert named(play([up, resting(4000)], fitted=as_on_the_trunk())) == expected


@pytest.mark.parametrize(
    ("up", "is_named"),
    [
        (rippling(0.25), True),
        (rippling(0.11), False),
        (rippling(0.07, 0.4), False),
        (rippling(2, size=0.4) + emg(7, (0, 1200), (0.1, 1800)), True),
        (rippling(2, size=0.15) + emg(7, (0, 1200), (0.1, 1800)), False),
        (rippling(0.4, size=0.15) + emg(7, (0, 700), (0.027, 2300)), True),
        (envelope_of((REST, 8000), (0.13, 3000)), False),
        (resting(4000) + np.interp(np.arange(4000), [1000, 4000], [0, 3]), False),
        (
            rippling(0, 0)
            + emg(7, (0, 1500), (0.16, 500), (0, 3000))
            + np.interp(np.arange(5000), [800, 1100, 1400], [0, 1.2, 0.5]),
            False,
        ),
    ],
    ids=["raised", "low", "as at rest", "over EMG", "like EMG", "noisy", "small, late", "drift", "EMG on a shift"],
)
def test_an_envelope_is_raised_and_ripples_more_than_its_rest_and_its_emg_explain(up, is_named):
    assert named(beside_rest(up)) == (("envelope", UP) if is_named else None)


@pytest.mark.parametrize("channel", [2, 3])
def test_an_envelope_stays_named_and_stops_its_own_joint_alone(channel):
    columns = [working(ms=2000), *(resting(3000, seed) for seed in (4, 5, 8))]
    columns[channel] = envelope_of((1, 2000))
    steps = play(columns, joints=((0, 1), (2, 3)))
    at = fault(steps)[2]
    assert named(steps) == ("envelope", channel) and (steps["obstacle"][at + 1 :] == Cause.ENVELOPE).all()
    assert steps["joint"]["command_nm"][at + 200, 0] > 1


def test_an_envelope_whose_resting_level_has_drifted_is_found_too():
    up = envelope_of((REST, 9000), (0.6, 2000))
    for drift in (-1, 0.25):
        assert named(beside_rest(up + np.interp(np.arange(len(up)), [0, 9000], [0, drift]))) == ("envelope", UP)


@pytest.mark.parametrize(("then", "after_ms"), [(0, 5600), (0.3, 230)])
def test_its_cause_goes_with_raw_emg_or_after_some_seconds(then, after_ms):
    up = envelope_of((0.6, 2000), (REST, 7000)) + emg(7, (0, 3000), (then, 7000))
    last = np.flatnonzero(beside_rest(up)["obstacle"] == Cause.ENVELOPE)[-1]
    assert last - 3000 == pytest.approx(after_ms, rel=0.15)
