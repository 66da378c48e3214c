"""Some of a recording's channels, some of its time, and its channels as arrays."""

import numpy as np
import pytest

from calibration.csv_out import write_csv
from calibration.readers import load_trials, read_recording, stream
from calibration.readers.columns import find_channel
from cext.errors import InputError
from tests.calibration.readers.samples import EMG, FORCE, PLAIN, TIME, read, readable, rows, save

NOISE = np.random.default_rng(0).normal(size=(5000, 2)).round(4)


@pytest.mark.parametrize("column", ["Tib Ant", "tib_ant_mv", 2, "#2", "x #3", "Left: y", "channel 7", "column 7"])
def test_a_chosen_column_is_read_under_any_of_its_names_and_the_others_are_only_listed(tmp_path, column):
    head = (
        ",,,,Left,Right,Far,\ntime,Tib Ant (mV),x,x,y,y,,other\n"
        if column != "channel 7"
        else "time,7,a,b,c,d,e,other\n"
    )
    path = save(tmp_path, head + rows("{t},{e},{f},{e},{f},{e},{f},{e}"))
    whole, part = read_recording(path), read_recording(path, columns=[column])
    np.testing.assert_array_equal(part[column], whole[column])
    assert [channel.name for channel in part.channels] == [channel.name for channel in whole.channels]
    assert not len(find_channel(part, "other").values)
    with pytest.raises(InputError, match="not among the columns"):
        part["other"]


@pytest.mark.parametrize("column", ["file 2: force", "b.csv: force", 6, "#6"])
def test_a_column_of_a_joined_file_is_chosen_by_its_joined_name(tmp_path, column):
    save(tmp_path, PLAIN, "a.csv")
    save(tmp_path, "time_s,emg,force\n" + rows("{t},{e},{t}"), "b.csv")
    np.testing.assert_array_equal(read_recording(f"{tmp_path}/a.csv+b.csv", columns=[column])[column], TIME)


def test_a_misspelt_column_is_answered_with_all_the_names(tmp_path):
    with pytest.raises(InputError, match=r"did you mean 'emg'.*3: force"):
        load_trials(save(tmp_path, PLAIN), ["emq"])


@pytest.mark.parametrize("lost", [[], [10, 11]])
def test_a_span_has_both_its_ends_and_keeps_the_file_s_time(tmp_path, lost):
    write_csv(tmp_path / "a.csv", ["time_s", "emg"], [np.delete(TIME + 50, lost), np.delete(EMG, lost)])
    [trial] = load_trials(tmp_path / "a.csv", ["emg"], from_s=0.1, to_s=0.2)
    np.testing.assert_array_equal(trial.emg[:, 0], EMG[100:201])
    assert trial.start_s == pytest.approx(0.1)
    np.testing.assert_allclose(read_recording(tmp_path / "a.csv", from_s=0.25).time_s, TIME[250:])


def test_a_span_counts_in_the_rate_that_was_given(tmp_path):
    np.testing.assert_array_equal(read_recording(save(tmp_path, PLAIN), 500, from_s=0.4).channels[0].values, EMG[200:])


@pytest.mark.parametrize(
    ("content", "span", "cause"),
    [
        (PLAIN, (2, 3), "ends at 0.299 s"),
        (PLAIN, (0.2, 0.1), "--to must be the later"),
        (PLAIN, (np.nan, 1), "--to must be the later"),
        (rows("{e}"), (0.1, 0.2), "--rate"),
    ],
    ids=["late", "backwards", "nan", "no rate"],
)
def test_a_span_that_cannot_be_read_names_the_cause(tmp_path, content, span, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(save(tmp_path, content), from_s=span[0], to_s=span[1])


def test_arrays_line_up_at_1000_hz_whatever_their_channels_rates(tmp_path):
    slow = [f"{0.02 + i / 100:.2f},{0.02 + i / 100:.2f}" if i < 13 else "," for i in range(300)]
    path = save(tmp_path, "time,emg,time,force\n" + rows("{h},{e},{s}", h=TIME / 2, s=slow))
    recording = read_recording(path)
    np.testing.assert_array_equal(recording["emg"], load_trials(path, ["emg"])[0].emg[:, 0])
    np.testing.assert_allclose(recording["force"], recording.time_s.clip(0.02, 0.14))
    assert list(dict(recording)) == list(recording) == ["emg", "force"]


def test_an_array_bridges_a_short_gap_and_is_nan_in_a_long_one(tmp_path):
    index = np.r_[0:500, 503:1000, 1600:2200]
    write_csv(tmp_path / "a.csv", ["time_s", "emg"], [index / 1000, index])
    expected = np.r_[0:1000, np.full(600, np.nan), 1600:2200]
    np.testing.assert_allclose(read_recording(tmp_path / "a.csv")["emg"], expected)


def test_an_array_is_the_caller_s_own_and_needs_a_rate(tmp_path):
    recording = read(tmp_path, PLAIN)
    recording["force"][:] = 0
    np.testing.assert_array_equal(recording["force"], FORCE)
    with pytest.raises(InputError, match="--rate"):
        read(tmp_path, rows("{e}"))[1]


def long_table(head, pattern):
    """Longer than the lines from which its layout is worked out."""
    lines = [pattern.format(t=i / 1000, n=i % 16, a=a, b=b, s=b if i < 1000 else "") for i, (a, b) in enumerate(NOISE)]
    return head + "\n".join(lines[:4000] + lines[4003:] if "{s}" not in pattern else lines) + "\n"


@pytest.mark.parametrize(
    ("content", "column"),
    [
        (long_table("a,b,time\n", "{a},{b},{t}"), "b"),
        (long_table("", "{t} {a} {b}"), 3),
        (long_table("", "{a} {n} {b}"), 1),
        (long_table("", "{a}\t{s}"), 2),
        (long_table("a;note;b\n", "{a};fine;{b}").replace(".", ","), "a"),
    ],
    ids=["time", "unnamed time", "counter", "slower", "remarks"],
)
def test_one_column_of_a_long_table_reads_as_it_does_among_the_others(tmp_path, monkeypatch, content, column):
    monkeypatch.setattr(stream, "CHUNK_BYTES", 2000)
    path = save(tmp_path, content)
    whole, part = read_recording(path, 1000), read_recording(path, 1000, columns=[column])
    ours, theirs = find_channel(part, column), find_channel(whole, column)
    np.testing.assert_equal(vars(ours), vars(theirs))
    assert len(part.channels) == len(whole.channels)
    with pytest.raises(InputError, match="has no channel"):
        load_trials(path, ["absent"], rate_hz=1000)


@pytest.mark.parametrize(
    "name",
    [
        *("formats/" + name for name in ("vicon.c3d", "bids.edf", "spike2_v73.mat", "delsys_emgworks.csv")),
        *("field/" + name for name in ("epochs.mat", "megawin.mat", "wfdb_ankle.hea", "opensignals.h5", "spike2.smr")),
    ],
)
def test_a_part_of_a_real_file_is_that_part_of_the_whole(data, name):
    channels = read_recording(readable(data / name)).channels
    for channel in {channels[0], channels[-1]}:
        part = find_channel(read_recording(data / name, columns=[channel.name], from_s=0.255, to_s=0.7), channel.name)
        times_s = channel.start_s + np.arange(len(channel.values)) / channel.rate_hz
        np.testing.assert_array_equal(part.values, channel.values[(times_s > 0.25499) & (times_s < 0.70001)])


def test_a_span_of_joined_files_counts_from_the_first_whichever_columns_are_read(tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "CHUNK_BYTES", 2000)
    for name in "ab":
        write_csv(tmp_path / f"{name}.csv", ["time_s", name, "idle"], [50 + np.arange(5000) / 1000, *NOISE.T])
    recording = read_recording(f"{tmp_path}/a.csv+b.csv", columns=["a"], from_s=4)
    np.testing.assert_array_equal(recording["a"], NOISE[4000:, 0])
    assert not recording.notes


def test_a_span_that_starts_in_a_gap_keeps_the_file_s_time(tmp_path):
    write_csv(tmp_path / "a.csv", ["time_s", "emg"], [np.r_[TIME, TIME + 2], np.r_[EMG, EMG]])
    assert load_trials(tmp_path / "a.csv", ["emg"], from_s=1)[0].start_s == pytest.approx(2)
