"""A channel that copies another."""

import math
from dataclasses import replace

import numpy as np
import pytest

from edge.step import Cause, Hold
from tests.edge.safety.muscle_pairs import (
    DOWN,
    REST,
    UP,
    calibration,
    emg,
    fault,
    named,
    play,
    resting,
    with_signs,
    working,
)


@pytest.mark.parametrize(("share", "size"), [(0.9, 0.5), (0.5, 0.5), (0.9, 0.12)])
@pytest.mark.parametrize("copy", [UP, DOWN])
def test_a_pin_that_copies_the_opposing_muscle_is_named_in_the_first_burst(share, size, copy):
    steps = play(np.roll([share * working(size) + resting() / 2, working(size)], copy, axis=0))
    assert fault(steps) == ("copied", copy, pytest.approx(1150, abs=25))
    assert not steps["joint"]["command_nm"][fault(steps)[2] + 11 :].any()


def test_before_that_the_torque_is_held_and_when_the_copying_ends_so_does_the_cause():
    down = np.where(np.arange(2200) < 1600, 0.6 * working(ms=1200), resting(2200))
    steps = play([working(ms=1200), down])
    at, hold = fault(steps)[2], steps["joint"]["hold"][:, 0]
    assert (hold[at - 30 : at] == Hold.SIGNAL).all() and not hold[1000 : at - 33].any()
    assert (steps["obstacle"][1790], steps["obstacle"][1840] == Cause.COPIED) == (Cause.COPIED, False)


@pytest.mark.parametrize(("share", "copy"), [(1.02, DOWN), (0.99, DOWN), (1.1, UP)])
def test_of_two_that_are_as_large_the_later_is_taken_for_the_copy(share, copy):
    assert named(play([working(), share * working()])) == ("copied", copy)


@pytest.mark.parametrize(
    "down",
    [0.35 * working() + resting(), -0.9 * working(), working(seed=4), 0.7 * working() + 0.5 * working(seed=4)],
    ids=["crosstalk", "inverted", "co-contraction", "both"],
)
def test_crosstalk_and_co_contraction_pass_with_no_hold(down):
    steps = play([working(), down])
    assert not fault(steps) and not steps["joint"]["hold"].any()


@pytest.mark.parametrize(("size", "mains_hz"), [(0.2, 50), (0.4, 60)])
def test_so_does_hum_that_is_common_to_both_while_one_works_in_bursts(size, mains_hz):
    hum = size * math.sqrt(2) * np.sin(2 * np.pi * mains_hz * np.arange(6000) / 1000)
    bursts = emg(2, (REST, 1000), *[(0.6, 200), (REST, 200), (0.12, 400), (REST, 200)] * 5)
    assert not fault(play([bursts + hum, resting(6000) + hum]))


@pytest.mark.parametrize(("size", "expected"), [(0.2, None), (0.45, ("copied", DOWN))])
def test_a_copy_that_is_too_weak_for_its_own_channel_to_work_counts_only_beside_clear_work(size, expected):
    deaf = calibration().conditioner | {"threshold": [0.03, 0.9]}
    assert (
        named(play([working(size), 0.8 * working(size)], fitted=replace(calibration(), conditioner=deaf))) == expected
    )


@pytest.mark.parametrize("signs", [(1, 1), (1, 0), (0, 1)])
def test_channels_that_pull_the_same_way_or_not_at_all_may_be_alike(signs):
    assert not fault(play([working(), 0.9 * working()], fitted=with_signs(*signs)))


def test_also_if_another_joint_shares_one_of_them():
    assert not fault(play([working(), 0.9 * working(), resting()], ((0, 1), (0, 2)), with_signs(1, 1)))


def test_under_hum_that_outweighs_the_muscle_a_likeness_shows_nothing():
    hum = 0.36 * math.sqrt(2) * np.sin(2 * np.pi * 50 * np.arange(2000) / 1000)
    assert not fault(play([working(0.1, 1000) + hum, 0.9 * (working(0.1, 1000) + hum)]))


def test_with_a_calibration_that_knows_no_directions_no_two_may():
    unknown = replace(calibration(), options={})
    assert named(play([working(), 0.9 * working()], fitted=unknown)) == ("copied", DOWN)


@pytest.mark.parametrize(("original", "copy"), [(1, 2), (7, 0), (0, 6)])
def test_a_copy_of_another_joints_muscle_stops_its_own_joint_and_fades_the_other(original, copy):
    columns = [resting(seed=10 + c) for c in range(8)]
    columns[original], columns[copy] = working(), 0.8 * working()
    steps = play(columns, joints=((0, 1), (2, 3), (4, 5), (7, 6)))
    last_nm = steps["joint"]["command_nm"][-1]
    assert (named(steps), list(np.flatnonzero(last_nm))) == (("copied", copy), [original // 2])


def test_a_muscle_that_two_joints_share_is_no_copy_of_itself_and_its_fault_stops_both():
    joints = ((0, 1), (0, 2))
    assert not fault(play([working(), resting(), resting(seed=4)], joints))
    steps = play([0.8 * working(), working(), resting()], joints)
    assert named(steps) == ("copied", 0) and not steps["joint"]["command_nm"][-1].any()


@pytest.mark.parametrize(("places", "expected"), [((0, 2), None), ((0, 1), ("copied", 1))])
def test_the_very_same_numbers_may_drive_two_joints_but_not_one_joint_both_ways(places, expected):
    columns = [working() if c in places else resting(seed=10 + c) for c in range(4)]
    assert named(play(columns, joints=((0, 1), (2, 3)))) == expected


def test_a_brief_likeness_holds_the_torque_only_briefly():
    at = np.arange(2000)
    down = np.where((at > 1400) & (at < 1470), 0.8 * working(ms=1000), working(ms=1000, seed=4) / 2)
    steps = play([working(ms=1000), down])
    hold = steps["joint"]["hold"][:, 0]
    assert not fault(steps) and Hold.SIGNAL in hold[1400:1500] and not hold[1600:].any()


def test_a_copy_that_is_broken_now_and_then_adds_up():
    down = np.where(np.arange(2500) % 48 < 3, -1.5, 0.8) * working(ms=1500)
    assert named(play([working(ms=1500), down])) == ("copied", DOWN)


def test_a_log_from_before_the_noise_floor_replays_without_these_rules():
    old = replace(calibration(), spectra={})
    assert not fault(play([working(), 0.9 * working()], fitted=old, guesses_spectra=False))
