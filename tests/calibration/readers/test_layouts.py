"""Layouts that a plain reading gets wrong."""

import numpy as np
import pytest
from scipy.io import savemat

from calibration.csv_out import write_csv
from calibration.readers import Channel, Recording, load_trials, read_recording, trials_of
from calibration.readers.columns import find_channel
from calibration.readers.health import check
from cext.errors import InputError
from tests.calibration.readers.samples import COUNT, EMG, FORCE, TIME, assert_holds, read, readable, rows, save

BOTH = np.column_stack([EMG, FORCE])


@pytest.mark.parametrize(
    ("name", "given_hz", "column", "rate_hz", "samples", "first", "unit", "health"),
    [
        ("datalog.txt", 1000, 1, 1000, 17000, 4, "", []),
        ("datalog.txt", 1000, 2, 50, 850, -430, "", ["low_rate"]),
        ("datalog.txt", 1000, 3, 200, 3400, -172, "", ["slow", "low_rate"]),
        ("epochs.mat", None, 1, 1000, 4000, 0.005415379, "", ["gaps"]),
        ("struct_rate.mat", None, 1, 1000, 4000, 0.005415379, "", []),
        ("megawin.mat", None, "Tibialis first", 1000, 4000, 5, "uV", []),
        ("held_200hz.csv", None, "emg", 1000, 4000, 0.00542, "", ["held", "low_rate"]),
        ("time_counts_samples.csv", None, "emg", None, 4000, 0.00542, "", []),
        ("time_last.txt", None, 1, 1000, 3500, 1.323075, "", []),
        ("time_last.txt", None, 2, 1000, 3500, 0, "", ["counter"]),
        ("stepped_label.csv", None, "emg", 1000, 4000, 0.00542, "", []),
        ("stepped_label.csv", None, "label", 1000, 4000, 0, "", ["marker"]),
        ("bts.emt", None, "Tibialis first", 1000, 3000, 0.005415, "mV", []),
        ("channels_in_rows.txt", None, 2, None, 4000, 0.00541538, "", []),
        ("spikerbox.wav", None, 1, 10000, 40000, 43 / 32768, "", []),
        ("wfdb_ankle.hea", None, "EMG", 4000, 16000, 0.0054, "mV", []),
        ("biometrics_five.txt", 1000, "Shin", 1000, 3500, 0.0092, "mV", []),
        ("biometrics_five.txt", 1000, "Calf", 1000, 3500, -0.256, "mV", []),
        ("biometrics_five.txt", 1000, "Ankle", 1000, 3500, 20.271, "deg", []),
        ("biometrics_four.txt", 1000, "Thigh", 1000, 3500, 0.6622, "mV", []),
        ("biometrics_four.txt", 1000, "Ankle", 1000, 3500, 20.271, "deg", []),
        ("biometrics_three.txt", 1000, "Calf", 1000, 3500, -0.256, "mV", []),
        ("biometrics_three.txt", 1000, "Ankle", 1000, 3500, 20.271, "deg", []),
        ("shimmer_consensys.csv", None, "Leg_EMG_CH1_24BIT_UNCAL", 1024, 4000, 183, "", []),
        ("opensignals.h5", None, "A1", 1000, 4000, 513, "", []),
        ("opensignals.h5", None, "raw/channel_1", 1000, 4000, 513, "", []),
        ("matrix_named_torque.mat", 1000, 1, 1000, 4000, 0.009174574, "", []),
        ("pulses_beside_emg.c3d", None, "Voltage.1", 1000, 4000, 9.174574e-06, "V", []),
        ("idle_force_plate.c3d", None, "Voltage.EMG1", 1000, 4000, 9.174574e-06, "V", []),
        ("spike2.smr", None, "Shin", 1000, 4000, 0.00915527, "V", []),
        ("wfdb_ankle.dat", None, "EMG", 4000, 16000, 0.0054, "mV", []),
    ],
)
def test_files_from_the_field_give_their_known_values(
    data, name, given_hz, column, rate_hz, samples, first, unit, health
):
    channel = find_channel(read_recording(readable(data / "field" / name), given_hz), column)
    assert (channel.rate_hz, channel.samples, channel.unit) == (rate_hz, samples, unit)
    assert (channel.first, list(check(channel).findings)) == (pytest.approx(first), health)


@pytest.mark.parametrize("above", ["", "# Sample rate: 1000 Hz\n"])
@pytest.mark.parametrize(("count", "rate_hz"), [(60, 200), (120, 400), (43, 1000 / 7), (131, 1000), (299, 1000)])
def test_a_column_that_ends_early_is_slower_if_the_lengths_are_in_a_plain_ratio(tmp_path, above, count, rate_hz):
    recording = read(tmp_path, above + rows("{e}\t{s}", s=[*FORCE[:count], *[""] * COUNT]), None if above else 1000)
    assert_holds(recording, 1)
    assert_holds(recording, 2, FORCE[:count], rate_hz)
    assert any("from those lengths" in note for note in recording.notes) == (rate_hz < 1000)
    assert any("taken to stop early" in note for note in recording.notes) == (count == 131)


@pytest.mark.parametrize("clock", ["time", "index"])
def test_beside_a_time_or_a_counter_a_column_that_ends_early_has_stopped(tmp_path, clock):
    body = rows("{t},{e},{s}" if clock == "time" else "{i},{e},{s}", s=[*FORCE[:60], *[""] * COUNT])
    assert_holds(read(tmp_path, f"{clock},emg,force\n{body}", 1000), "force", FORCE[:60])


def sampled(true_hz, grid_hz, step=1e-3):
    """Three seconds of EMG, a contraction in the last, from a converter with this step."""
    size = np.where(np.arange(3 * true_hz) > 2 * true_hz, 1, 0.02)
    values = np.round(np.random.default_rng(0).normal(0, size) / step)
    return Recording("a", "", [Channel("emg", "", values[np.arange(3 * grid_hz) * true_hz // grid_hz], grid_hz)])


@pytest.mark.parametrize("step", [1e-3, 0.1])
@pytest.mark.parametrize(("true_hz", "grid_hz"), [(200, 1000), (400, 1000), (300, 2000), (250, 500)])
def test_slow_emg_repeated_on_a_fast_grid_is_refused(true_hz, grid_hz, step):
    recording = sampled(true_hz, grid_hz, step)
    with pytest.raises(InputError, match="too low for raw EMG") as refusal:
        trials_of(recording, ["emg"])
    assert float(str(refusal.value).split("holds ")[1].split()[0]) == pytest.approx(true_hz, rel=0.03)


@pytest.mark.parametrize(("true_hz", "grid_hz", "step"), [(1000, 1000, 0.1), (1000, 1000, 0.5), (1000, 4000, 1e-3)])
def test_a_coarse_converter_and_fast_emg_that_is_repeated_pass(caplog, true_hz, grid_hz, step):
    assert len(trials_of(sampled(true_hz, grid_hz, step), ["emg"])[0]) == 3000
    assert ("written 4 times" in caplog.text) == (grid_hz > true_hz)


def test_seconds_that_count_samples_ask_for_the_rate_and_show_lost_rows(tmp_path):
    write_csv(path := tmp_path / "a.csv", ["Time (s)", "emg"], [np.r_[0:100, 103:303], EMG])
    with pytest.raises(InputError, match="--rate"):
        load_trials(path, ["emg"])
    np.testing.assert_allclose(load_trials(path, ["emg"], rate_hz=1000)[0].emg[103:, 0], EMG[100:])


@pytest.mark.parametrize(("stamps", "rate_hz"), [(TIME, 1000), (np.arange(COUNT) * 500, 2000), (TIME * 2000, 500)])
@pytest.mark.parametrize("pattern", ["{e} {n} {s}", "{e} {s} {n}"])
def test_an_unnamed_time_may_stand_in_any_column(tmp_path, pattern, stamps, rate_hz):
    recording = read(tmp_path, rows(pattern, s=stamps, n=np.arange(COUNT) % 100))
    assert_holds(recording, 1, rate_hz=rate_hz)
    assert [channel.is_signal for channel in recording.channels] == [True, False]


def test_a_force_that_only_rises_is_no_time(tmp_path):
    assert_holds(read(tmp_path, rows("{e} {s}", s=TIME**2)), 2, TIME**2, None)


@pytest.mark.parametrize(
    ("values", "finding"),
    [
        (TIME > 0.1, "marker"),
        (np.arange(COUNT) == 77, "marker"),
        (np.arange(COUNT) // 101 + 4, "marker"),
        (512 + (np.arange(COUNT) == 77), "flat"),
        (np.zeros(COUNT), "flat"),
    ],
)
def test_a_channel_that_steps_is_a_marker_and_one_that_flickers_is_flat(values, finding):
    health = check(Channel("label", "", np.asarray(values, float), 1000))
    assert (list(health.findings), health.is_raw_emg) == ([finding], False)


@pytest.mark.parametrize("line", ["Measure unit: \tmV", "# units = mV", "Unit\tmV\t"])
def test_one_unit_in_the_header_serves_the_columns_that_could_have_it(tmp_path, line):
    recording = read(tmp_path, f"{line}\n\nTime\tTA\tSOL (uV)\tForce\n" + rows("{t}\t{e}\t{e}\t{f}"))
    assert [(channel.unit, channel.rate_hz) for channel in recording.channels] == [
        ("mV", 1000),
        ("uV", 1000),
        ("", 1000),
    ]


@pytest.mark.parametrize(("separator", "decimal"), [(" ", "."), (",", "."), (", ", "."), ("\t", ","), (";", ",")])
@pytest.mark.parametrize("labels", [[], ["time", '"Tib Ant (mV)"']])
def test_channels_may_be_rows(tmp_path, separator, decimal, labels):
    cells = [
        labels[at : at + 1] + [f"{x:.5f}".replace(".", decimal) for x in row] for at, row in enumerate([TIME, EMG])
    ]
    recording = read(
        tmp_path, f"Trial three{separator * COUNT}\n" + "".join(separator.join(row) + "\n" for row in cells) + "End\n"
    )
    assert len(recording.channels) == 1
    assert_holds(recording, "Tib Ant" if labels else 2, unit="mV" if labels else "")


@pytest.mark.parametrize(("has_names", "count"), [(True, 10), (False, 200)])
def test_many_channels_in_columns_stay_columns(tmp_path, has_names, count):
    names = ",".join(f"ch{at}" for at in range(COUNT)) + "\n"
    body = "".join(",".join(map(str, np.roll(EMG, -at))) + "\n" for at in range(count))
    assert_holds(read(tmp_path, names + body if has_names else body), 1, EMG[:count], None)


@pytest.mark.parametrize(
    ("order", "more"),
    [
        ((1, 2, 0), {"fs": 1000}),
        ((2, 1, 0), {"srate": 1000, "times": np.arange(COUNT) - 100.0}),
        ((0, 2, 1), {"sfreq": 1000}),
        ((1, 0, 2), {"fs": 1000, "labels": ["TA", "GM"]}),
    ],
    ids=["MATLAB", "EEGLAB", "MNE", "by the names"],
)
def test_epochs_become_parts(tmp_path, order, more):
    epochs = np.array([BOTH, 2 * BOTH, 3 * BOTH])
    savemat(tmp_path / "a.mat", {"emg": epochs.transpose(order), **more})
    np.testing.assert_allclose([trial.emg for trial in load_trials(tmp_path / "a.mat", [1, 2])], epochs)


def test_epochs_leave_the_numbers_of_other_columns_alone(tmp_path):
    savemat(tmp_path / "a.mat", {"markers": np.ones((30, 4, 3)), "trial": {"emg": EMG}, "fs": 1000})
    assert_holds(read_recording(tmp_path / "a.mat"), 1)


@pytest.mark.parametrize(
    "variables",
    [
        {"rec": {"data": BOTH, "sampFreq": 1000, "labels": ["TA", "GM"]}},
        {"rec": {"data": BOTH, "hdr": {"Fs": 1000}, "label": ["TA", "GM"]}},
        {"block": {"data": BOTH}, "channels": 2, "sources": ["TA", "GM"], "samp_rate": 1000},
        {"block": {"data": EMG}, "sources": "TA", "name": "Ann", "fsample": 1000},
    ],
)
def test_a_rate_and_names_are_found_in_or_beside_a_struct(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables)
    assert_holds(read_recording(tmp_path / "a.mat"), "TA")


def test_a_matlab_name_ends_at_its_padding(tmp_path):
    savemat(tmp_path / "a.mat", {"emgXXXXX": EMG, "fsXXXXX": 1000})
    content = (tmp_path / "a.mat").read_bytes().replace(b"XXXXX", bytes(5))
    [channel] = read_recording(save(tmp_path, content)).channels
    assert (channel.name, channel.rate_hz) == ("emg", 1000)


@pytest.mark.parametrize(
    "above", ["File Name: trial.log", "Left leg: relaxed.", "Channel 3: shin, 300 values, no filters."]
)
def test_a_setting_or_a_sentence_with_a_word_for_each_column_does_not_name_them(tmp_path, above):
    recording = read(tmp_path, above + "\n" + rows("{e}\t{f}\t{e}"))
    assert [channel.name for channel in recording.channels] == ["column 1", "column 2", "column 3"]


@pytest.mark.parametrize(
    ("below", "units"),
    [
        ("ms,no_units,no_units", ["", ""]),
        ("-,deg/s,m/(s^2)", ["deg/s", "m/(s^2)"]),
        ("ms,ticks_24,local_flux", ["ticks_24", "local_flux"]),
        ("CAL,CAL,UNCAL\nmSecs,mVolts,No units", ["mVolts", ""]),
    ],
)
def test_a_row_of_units_may_hold_unknown_ones(tmp_path, below, units):
    recording = read(tmp_path, f"Leg_Timestamp_CAL,emg,other\n{below}\n" + rows("{i},{e},{f}"))
    assert [(c.name, c.unit, c.rate_hz) for c in recording.channels] == [
        ("emg", units[0], 1000),
        ("other", units[1], 1000),
    ]
