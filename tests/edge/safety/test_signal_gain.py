"""A channel whose gain has changed."""

from dataclasses import replace

import pytest

from edge.step import Cause
from tests.edge.safety.muscle_pairs import (
    DOWN,
    REST,
    UNIT,
    UP,
    calibration,
    course,
    emg,
    fault,
    named,
    play,
    resting,
    staged,
    working,
)


def after_a_fall(*spells, before=((REST, 1500),), other=None):
    """The lifting muscle's course, beside a resting opponent."""
    up = emg(2, *before, *spells)
    return play([up, resting(len(up)) if other is None else emg(3, *other)])


@pytest.mark.parametrize("gain", [0.1, 0.17])
def test_a_channel_that_has_lost_its_gain_is_named_after_2_s_of_work(gain):
    steps = after_a_fall((gain * REST, 600), (gain * 0.3, 2500))
    assert fault(steps) == ("low_gain", UP, pytest.approx(4010, abs=100))


@pytest.mark.parametrize(("first_ms", "expected"), [(1500, ("low_gain", UP)), (100, None)])
def test_a_controller_that_takes_over_goes_by_the_rest_that_the_last_one_had_learnt(first_ms, expected):
    first, steps = staged([resting(first_ms, 4), resting(first_ms)])
    first.replay(steps)
    powers = tuple(map(first.wiring.resting_power, (UP, DOWN)))
    assert all(powers) if expected else not any(powers)
    up = emg(2, (0.1 * REST, 1500), (0.03, 2500))
    assert named(play([up, resting(len(up))], resting_powers=powers)) == expected


def test_also_if_only_its_opponent_works_and_would_reverse_the_torque():
    steps = after_a_fall((0.1 * REST, 3100), other=[(REST, 2100), (0.3, 2500)])
    assert fault(steps) == ("low_gain", UP, pytest.approx(4060, abs=100))
    assert steps["joint"]["command_nm"][2900, 0] < -1 and steps["joint"]["command_nm"][-1, 0] == 0


@pytest.mark.parametrize(
    "spells",
    [
        [(0.35 * REST, 600), (0.03, 2500)],
        [(0.1 * REST, 4000)],
        [(0.1 * REST, 600), (1.2 * REST, 3000)],
        [(0.1 * REST, 600), (REST, 3200), (0.1, 2500)],
        [(0.1 * REST, 600), (0.28, 300), (REST, 200), (0.1 * REST, 600), (0.1, 2500)],
        [(0.1 * REST, 600), (0.28, 300), (0.1, 2500)],
        [(0.1 * REST, 600), (0.1, 1300), (REST, 3500), (0.1 * REST, 600), (0.1, 1300)],
        [(0.45 * REST, 4000), (0.2 * REST, 4000), (0.1 * REST, 600), (0.1, 2500)],
    ],
    ids=[
        "small fall",
        "no work",
        "back at rest",
        "long ago",
        "a usual burst",
        "then light work",
        "two short efforts",
        "gel soaks in",
    ],
)
def test_quiet_that_a_sound_channel_can_show_is_no_fault(spells):
    assert not fault(after_a_fall(*spells))


@pytest.mark.parametrize(
    "spells",
    [
        [(0.1 * REST, 600), (REST, 600), (0.1, 2500)],
        [(0.1 * REST, 600), (0.13, 2500)],
        [(0.35 * REST, 1800), (0.1 * REST, 600), (0.1, 2500)],
        [(0.5, 500), (REST, 1000), (0.1 * REST, 600), (0.1, 2500)],
        [(3 * REST, 3000), (0.1 * REST, 600), (0.1, 2500)],
    ],
    ids=["a stride ago", "a small burst", "in two steps", "after work", "after a restless spell"],
)
def test_but_these_are_the_fault(spells):
    assert named(after_a_fall(*spells)) == ("low_gain", UP)


@pytest.mark.parametrize(("others", "expected"), [(0.3, None), (0.7, ("low_gain", UP))])
def test_a_wearer_whose_other_muscles_fall_quiet_too_has_only_let_go(others, expected):
    other = [(REST, 1500), (others * REST, 3100)]
    assert named(after_a_fall((0.1 * REST, 600), (0.1, 2500), other=other)) == expected


def test_other_muscles_that_were_quiet_earlier_do_not_show_that():
    up = emg(3, (REST, 1000), (0.3 * REST, 300), (REST, 3300))
    assert named(play([up, emg(2, (REST, 1500), (0.1 * REST, 600), (0.1, 2500))])) == ("low_gain", DOWN)


def test_a_fall_soon_after_the_start_is_found():
    assert named(after_a_fall((0.1 * REST, 600), (0.1, 2500), before=[(REST, 620)])) == ("low_gain", UP)


def test_another_joints_muscles_do_not_show_that():
    up, quieter = emg(2, (REST, 1500), (0.1 * REST, 600), (0.1, 2500)), emg(5, (REST, 1500), (0.3 * REST, 3100))
    assert named(play([quieter, resting(4600), up, resting(4600, 4)], ((0, 1), (2, 3)))) == ("low_gain", 2)


@pytest.mark.parametrize(
    ("before", "quiet"),
    [([(0.1 * REST, 1500)], 0.1), ([(2.5 * REST, 1500)], 0.35), ([(0.2, 1200), (0.1 * REST, 1500)], 0.1)],
    ids=["a quiet day", "a noisy start", "a start in mid-effort"],
)
def test_rest_is_the_lower_of_the_calibrations_and_this_runs(before, quiet):
    assert not fault(after_a_fall((quiet * REST, 600), (0.1, 2500), before=before))


def test_an_amplifier_that_was_off_at_first_does_not_pass_for_rest():
    steps = after_a_fall((0.1 * REST, 600), (0.1, 2500), before=[(0, 1500), (REST, 2500)])
    assert named(steps) == ("low_gain", UP)


def test_a_coarse_adc_does_not_show_the_noise_of_rest():
    levels = tuple(replace(level, longest_flat_s=0.1) for level in calibration().levels)
    up = emg(2, (REST, 1500), (0.1 * REST, 600), (0.1, 2500))
    assert not fault(play([up, resting(4600)], fitted=replace(calibration(), levels=levels)))


def test_the_cause_goes_with_the_first_usual_burst_and_a_second_fall_is_found_too():
    fall = [(0.1 * REST, 600), (0.1, 2300)]
    causes = after_a_fall(*fall, (0.5, 600), (REST, 200), *fall)["obstacle"] == Cause.LOW_GAIN
    assert (causes[4390], causes[4990], causes[-1]) == (True, False, True)


@pytest.mark.parametrize(("gain", "expected"), [(1.5, None), (4, ("amplitude", UP))])
@pytest.mark.parametrize("rail", [1.9, 2.5, 100])
def test_four_times_the_gain_is_named_in_a_strong_effort_though_the_adc_clips(gain, expected, rail):
    up = course((1, 800), (gain, 1200)) * working(0.85, 1000)
    steps = play([up, resting(2000)], rails=(-rail * UNIT, rail * UNIT))
    assert named(steps) == expected
