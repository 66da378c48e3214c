"""Muscle against noise, judged by the command."""

from dataclasses import replace

import numpy as np
import pytest

from calibration.fit import calibrate
from tests.edge.safety import scripted
from tests.edge.safety.muscle_pairs import resting, staged, working
from tests.rigs import gait, recordings
from tests.rigs.ankle import calibration, light_work, wearer
from tests.rigs.knocks import rises_nm
from tests.rigs.noises import NOISES, plan_for, play
from tests.rigs.recordings import as_if_seated, as_version_1, commanded_share, fault_of, under_noise

VERSIONS = pytest.mark.parametrize("version", [as_version_1, lambda fitted: fitted], ids=["version 1", "version 2"])


@pytest.fixture(scope="module")
def simulated():
    return light_work()


@pytest.fixture(scope="module")
def real(data):
    return recordings.ankle_in_counts(data)


@pytest.fixture(params=["simulated", "real"])
def seated(request):
    return request.getfixturevalue(request.param)


def made(name, trial):
    return NOISES[name](np.random.default_rng(7), len(trial))


@VERSIONS
@pytest.mark.parametrize("name", NOISES)
def test_no_noise_gives_a_real_relaxed_wearer_torque(real, version, name):
    fitted, trial = real
    for size in (0.015, 0.03, 0.1):
        assert under_noise(version(fitted), trial, size * made(name, trial))[0] < 0.5, size


@pytest.mark.parametrize("name", [name for name in NOISES if name != "pink"])
def test_nor_a_simulated_one(simulated, name):
    for size in (0.03, 0.2):
        assert under_noise(*simulated, size * made(name, simulated[1]))[0] < 0.5, size


@VERSIONS
@pytest.mark.parametrize("name", ["white", "tone, 217 Hz"])
def test_a_motor_does_not_keep_itself_on_by_its_own_noise(seated, version, name):
    fitted, trial = seated
    assert under_noise(version(fitted), trial, 0.005 * made(name, trial), from_motor=True)[0] == 0


@VERSIONS
def test_mild_noise_costs_no_assistance_and_more_is_named(seated, version):
    fitted, trial = seated
    white = made("white", trial)
    assert under_noise(version(fitted), trial, 0.015 * white) == (0, pytest.approx(1, abs=0.05), "")
    assert under_noise(version(fitted), trial, 0.3 * white) == (0, 0, "noise")


@pytest.mark.parametrize("rate_hz", [500, 870, 1926])
def test_a_knock_that_a_sources_filters_have_blurred_gives_a_relaxed_wearer_no_torque(seated, rate_hz):
    assert rises_nm(*seated, rate_hz, working=False, count=60).max() < 0.5


def test_and_seldom_adds_to_the_torque_of_a_real_working_one_even_at_500_hz(real):
    rises = rises_nm(*real, 500, working=True, count=60)
    assert np.mean(rises > 0.5) < 0.1 and rises.max() < 2


def test_a_spectrum_lets_noise_of_the_muscles_own_shape_through(simulated):
    """What the checks cannot do, and the proof that the tests above could fail."""
    fitted, trial = simulated
    other = wearer(6).run(np.full((len(trial), 1), 0.5))[0][:, 0]
    assert under_noise(fitted, trial, 0.2 * other / other.std())[0] > 2


def test_running_is_no_fault_after_a_walk_but_a_lasting_signal_of_that_size_is(data):
    fitted, trials = recordings.uwa(data, "knee", "walk")
    run = next(trial for trial in trials if "run" in trial.name)
    loudest = run.emg[np.abs(run.emg[:, 0]).argmax() - 40 :][:80]
    emg = np.vstack([recordings.made_rest(fitted, run), np.tile(np.vstack([loudest, loudest[::-1]]), (6, 1))])
    assert (commanded_share(fitted, run)[1], fault_of(play(plan_for(fitted), emg))) == ("", "amplitude")


@pytest.mark.parametrize("joint", recordings.MUSCLES)
@pytest.mark.parametrize("source", ["padova", "walk", "run"])
def test_real_strides_get_their_assistance_and_no_fault(data, joint, source):
    fitted, trials = recordings.padova(data, joint) if source == "padova" else recordings.uwa(data, joint, source)
    for trial in trials:
        for case, least in (((fitted, trial), 0.98), ((as_version_1(fitted), trial), 0.95)):
            assert commanded_share(*case) == (pytest.approx(1, abs=1 - least), ""), trial.name
        assert commanded_share(*as_if_seated(fitted, trial)) == (pytest.approx(1, abs=0.15), ""), trial.name


def test_noise_that_throbs_on_a_relaxed_wearer_is_no_oscillation(simulated):
    fitted, trial = simulated
    throbbing = made("hiss, 200-450 Hz", trial) * (np.arange(len(trial)) % 200 < 80)
    assert under_noise(fitted, trial, 0.04 * throbbing)[::2] == (0, "")


@pytest.mark.parametrize(("period_ms", "every", "weak", "name"), [(250, 3, 0.3, "oscillation"), (250, 4, 0.22, None)])
def test_bursts_that_give_no_torque_count_as_clonus_only_close_after_one_that_does(period_ms, every, weak, name):
    ms = np.arange(6000)
    bursting, strong = (ms % period_ms < 0.4 * period_ms) & (ms >= 800), (ms // period_ms - 4) % every == 0
    rest, small, large = (scripted.emg(effort)[:6000] for effort in (0, weak, 0.55))
    steps = scripted.script(6000)
    steps["sample"][:, scripted.EMG] = np.select([bursting & strong, bursting], [large, small], rest)
    deaf = replace(calibration(), output=calibration().output | {"dead_band": 5})
    out = scripted.play(steps, {"max_torque_nm": 8}, calibration=deaf)
    assert (scripted.fault(out) or [None])[0] == name


@pytest.fixture(scope="module")
def walking():
    return calibrate([gait.walked(0, 0)]), gait.walked(0, 1, seconds=6, rest_s=0)


def in_pause(walking, size, seconds, then_walks):
    """The steps of a quiet start, a pause with white noise, and perhaps a walk that is three times as hard."""
    fitted, walk = walking
    rest, strongest = recordings.made_rest(fitted, walk), [level.max_rms for level in fitted.levels]
    noise = rest[0] + size * np.random.default_rng(0).normal(size=(round(1000 * seconds), 2)) * strongest
    emg = np.vstack([rest, noise, 3 * walk.emg[: len(walk) * then_walks]])
    return play(plan_for(fitted), emg, np.pad(walk.angle_deg, (len(rest) + len(noise), 0))[: len(emg)])


def test_after_strides_a_noisy_pause_gives_no_torque_and_a_harder_walk_after_it_is_assisted(walking):
    steps = in_pause(walking, 0.25, 3, then_walks=True)
    joint = steps["joint"][:, 0]
    assert (fault_of(steps), np.abs(joint["command_nm"][3600:6000]).max()) == ("", 0)
    assert np.abs(joint["command_nm"][6000:7000]).max() == 10
    assert not steps["obstacle"][4500:6000].all()  # a wearer who is relaxed in it may be armed


def test_work_in_the_negative_direction_is_effort_too():
    controller, steps = staged([resting(), working()], law_assists=(0.5, 0.5))
    scripted.of_joint(steps, "law_nm")[:] = -3
    assert scripted.command(controller.replay(steps))[-1] == -3


@pytest.mark.parametrize(("size", "within_s"), [(0.25, 5.4), (1.5, 0.8)])
def test_but_noise_that_no_burst_follows_or_that_is_very_large_is_named(walking, size, within_s):
    assert fault_of(in_pause(walking, size, within_s, then_walks=False)) == "noise"
