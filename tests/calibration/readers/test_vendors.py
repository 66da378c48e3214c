import json

import numpy as np
import pytest

from calibration.fit import calibrate, evaluate
from calibration.readers import load_trials, read_recording
from calibration.readers.columns import find_channel
from cext.errors import InputError
from tests.calibration.readers.samples import COUNT, EMG, FORCE, TIME, assert_holds, read, readable, rows, save

SLOW_TIME = [f"{i / 100}" if i < 30 else "" for i in range(COUNT)]
SLOW = [f"{FORCE[i]}" if i < 30 else "" for i in range(COUNT)]
COUNTS = np.round(500 + 100 * EMG).astype(int)


def european(text):
    return text.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize("spell", [str, european])
def test_emgworks_has_a_time_column_for_each_channel(tmp_path, spell):
    label = "Label: {} Sampling frequency: {:e} Number of points: 9 start: 0.0 Unit: {} Domain Unit: s\n"
    text = label.format("R TA: EMG 1", 1000, "V") + label.format("R TA: ACC 1", 100, "g")
    text += '\nX[s],"R TA: EMG 1",X[s],"R TA: ACC 1"\n' + rows("{t},{e},{u},{a}", u=SLOW_TIME, a=SLOW)
    recording = read(tmp_path, spell(text))
    assert_holds(recording, "EMG 1", unit="V")
    assert_holds(recording, "acc 1", FORCE[:30], 100, "g")


TRIGNO = "Application:, Trigno Discover (2.1.0.7)\nDate/Time:, 1/2/2025 9:00:00 AM\nCollection Length (seconds):, 0.3\n"


@pytest.mark.parametrize("spell", [str, european])
def test_trigno_discover_names_channels_by_sensor(tmp_path, spell):
    text = TRIGNO + "Tibialis (101), , Soleus (102)\nsensor mode: 65, , sensor mode: 40\n"
    text += "EMG 1 (mV), ACC X (G), EMG 1 (mV)\n1000 Hz, 100 Hz, 1000 Hz\n" + rows("{e}, {a}, {f}", a=SLOW)
    recording = read(tmp_path, spell(text))
    assert_holds(recording, "Tibialis: EMG 1", unit="mV")
    assert_holds(recording, "soleus", FORCE)
    assert_holds(recording, "ACC X", FORCE[:30], 100)
    with pytest.raises(InputError, match=r"1: Tibialis: EMG 1 .*3: Soleus: EMG 1"):
        find_channel(recording, "EMG 1")


def test_trigno_discover_with_time_series_one_sensor_and_markers(tmp_path):
    text = TRIGNO + "Tibialis (101)\nsensor mode: 65\n"
    text += "EMG 1 Time Series (s), EMG 1 (mV), ACC X Time Series (s), ACC X (G)\n, 1000 Hz, , 100 Hz\n"
    text += ", 0.001 s, , 0.01 s, , Type, Name, Label, Time (s), , Pair\n"
    markers = [", General, E1, E1, 0.12, , "] * 2 + [""] * COUNT
    recording = read(tmp_path, text + rows("{t}, {e}, {u}, {a}, {m}", u=SLOW_TIME, a=SLOW, m=markers))
    assert [channel.name for channel in recording.channels] == ["Tibialis: EMG 1", "Tibialis: ACC X"]
    assert_holds(recording, "EMG 1")
    assert_holds(recording, "ACC X", FORCE[:30], 100)


def test_noraxon_in_its_three_layouts(tmp_path):
    head = (
        '"type";"begin_time";"frequency"\n"record";"0,00000";"1000.0"\n\n"time";"Activity";"Marker";"TIB.ANT. (uV)"\n'
    )
    assert_holds(read(tmp_path, head + european(rows("{t},,,{e}"))), "tib.ant.", unit="uV")
    head = '"type","name","time_units","begin_time","frequency","units"\n"signal","TA","s",0.0,1000,"uV"\n\n'
    assert_holds(read(tmp_path, head + '"time","value"\n' + rows("{t},{e}")), "TA", unit="uV")
    head = "Name\tWalk 2\nFrequency\t1000\nDate\t01.02.2024\n\nTime,s\tRT TIB.ANT.,uV\tMarkers\n"
    assert_holds(read(tmp_path, head + rows("{t}\t{e}\t")), "rt tib.ant.", unit="uV")


def test_vicon_sections_keep_their_own_rates(tmp_path):
    text = "Events\n100\nSubject,Context,Name,Time (s)\nAnn,Left,Foot Strike,1.2\n\n"
    text += "Devices\n1000\n,,Plate - Force,EMG - Voltage\nFrame,Sub Frame,Fz,1\n,,N,V\n"
    text += rows("{frame},{sub},{f},{e}", frame=np.arange(COUNT) // 10 + 1, sub=np.arange(COUNT) % 10)
    text += "\nModel Outputs\n100\n,,Ann:LAnkleAngles,,\nFrame,Sub Frame,X,Y,Z\n,,deg,deg,deg\n"
    text += "".join(f"{i + 1},0,{FORCE[i]},0,0\n" for i in range(30))
    recording = read(tmp_path, text)
    assert_holds(recording, "EMG - Voltage: 1", unit="V")
    assert_holds(recording, "Fz", FORCE, unit="N")
    assert_holds(recording, "LAnkleAngles: X", FORCE[:30], 100, "deg")


def test_opensignals_sequence_numbers_show_lost_samples(tmp_path, caplog):
    device = {"column": ["nSeq", "A1"], "label": ["A1"], "sensor": ["EMG"], "sampling rate": 1000}
    lines = rows("{n}\t{c}\t", n=np.arange(COUNT) % 16, c=COUNTS).splitlines(keepends=True)
    head = f"# OpenSignals Text File Format\n# {json.dumps({'00:01': device})}\n# EndOfHeader\n"
    [trial] = load_trials(save(tmp_path, head + "".join(lines[:110] + lines[114:])), ["EMG"])
    np.testing.assert_array_equal(trial.emg[114:, 0], COUNTS[114:])
    assert "4 lost samples" in caplog.text


@pytest.mark.parametrize("names", ["Sample Index, EXG Channel 0, Other, Other, Timestamp, Timestamp (Formatted)\n", ""])
def test_openbci_takes_its_rate_from_the_header_not_the_host(tmp_path, names):
    head = "%OpenBCI Raw EXG Data\n%Number of channels = 1\n%Sample Rate = 1000 Hz\n%Board = Cyton\n" + names
    body = rows(
        "{n}, {e}, 0, 0, 1557936053{h:03d}, 12:00:53.{h:03d}", n=np.arange(COUNT) % 256, h=np.arange(COUNT) // 60
    )
    assert_holds(read(tmp_path, head + body), "EXG Channel 0", unit="uV")


LABCHART = "Interval=\t0.001 s\nTimeFormat=\tStartOfBlock\nChannelTitle=\tEMG\tGrip\nRange=\t2.000 mV\t10.000 V\n"
LABCHART += "UnitName=\t*\tN\nTopValue=\t*\t148.5\n"


@pytest.mark.parametrize("pattern", ["{t}\t{e}\t{f}{c}", "{e}\t{f}{c}", "{t}\t17/07/2025\t{e}\t{f}{c}"])
def test_labchart_with_or_without_time_and_date(tmp_path, pattern):
    comments = ["\t#* squeeze 2 " if i % 70 == 1 else "" for i in range(COUNT)]
    recording = read(tmp_path, LABCHART + rows(pattern, c=comments))
    assert_holds(recording, "EMG", unit="mV")
    assert_holds(recording, "Grip", FORCE, unit="N")


def test_labchart_blocks_become_trials_unless_their_units_differ(tmp_path):
    block = LABCHART + rows("{t}\t{e}\t{f}")
    trials = load_trials(save(tmp_path, block + block), ["EMG"])
    assert [trial.emg[:, 0].tolist() for trial in trials] == [EMG.tolist()] * 2
    with pytest.raises(InputError, match="other columns or settings"):
        read(tmp_path, block + block.replace("2.000 mV", "2.000 V"))


@pytest.mark.parametrize("spell", [str, lambda text: text.replace("\t", ","), lambda text: text.replace(".", ",")])
@pytest.mark.parametrize("time", ["{t:.6f}", ""])
def test_labview_with_tabs_commas_or_decimal_commas_and_no_time(tmp_path, spell, time):
    head = "LabVIEW Measurement\t\nWriter_Version\t2\n***End_of_Header***\t\n\t\nChannels\t2\t\t\nSamples\t100\t100\t\n"
    head += "Y_Unit_Label\tVolts\tNewtons\t\nDelta_X\t0.001000\t0.001000\t\n***End_of_Header***\t\t\t\n"
    recording = read(
        tmp_path, spell(head + "X_Value\tVoltage\tVoltage_0\tComment\n" + rows(time + "\t{e:.6f}\t{f:.6f}"))
    )
    assert_holds(recording, "Voltage", unit="V")
    assert_holds(recording, "Voltage_0", FORCE)


def test_labview_s_repeated_headers_are_not_samples(tmp_path):
    lines = rows("\t{e:.6f}").splitlines(keepends=True)
    text = "LabVIEW Measurement\t\nMulti_Headings\tYes\nX_Columns\tNo\n***End_of_Header***\t\n"
    for at in range(0, COUNT, 50):
        text += f"\t\nChannels\t1\t\nSamples\t50\t\nTime\t11:59:39.{at:03d}\t\nX0\t{at / 1000}\t\nDelta_X\t0.001\t\n"
        text += "***End_of_Header***\t\t\nX_Value\tVoltage\tComment\n" + "".join(lines[at : at + 50])
    assert_holds(read(tmp_path, text), "Voltage")


def test_trigno_discover_s_period_row_is_not_a_sample(tmp_path):
    text = TRIGNO + "Tibialis (101)\nsensor mode: 40\nEMG 1 (mV)\n1000 Hz\n0.001 s\n" + rows("{e}")
    assert_holds(read(tmp_path, text), "Tibialis", unit="mV")


def test_opensim_angles_in_radians_become_degrees(tmp_path):
    head = "walk\nnRows=300\ninDegrees=no\nendheader\ntime\t soleus_r\tankle_angle_r\n"
    path = save(tmp_path, head + rows("  {t}\t  {e}\t  {f}\t"), "walk.mot")
    [trial] = load_trials(path, ["soleus_r"], angle="ankle_angle_r")
    np.testing.assert_allclose(trial.angle_deg, np.degrees(FORCE))


def test_ros_topics_in_one_table_keep_their_own_times(tmp_path):
    lines = [f"{1718094023 + t:.6f},,{e},{1718094023 + t:.9f}\n" for t, e in zip(TIME, EMG, strict=True)]
    lines += [f"{1718094023.0005 + i / 100:.6f},{FORCE[i]},,\n" for i in range(30)]
    recording = read(tmp_path, "__time,/grip/force,/arm/emg_ch1,/arm/header/stamp\n" + "".join(sorted(lines)))
    assert_holds(recording, "emg_ch1")
    assert_holds(recording, "force", FORCE[:30], 100)


def test_rostopic_uses_the_message_stamp_rather_than_the_arrival(tmp_path):
    body = rows("1718094023{h:03d}000000,{i},1718094023{i:03d}000000,arm,{e}", h=np.arange(COUNT) // 40 * 40 + 45)
    head = "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.data\n"
    assert_holds(read(tmp_path, head + body), "data")


@pytest.mark.parametrize(
    "pattern",
    ["10:15:30.{h:03d} -> emg:{c},angle:{f}", "emg:{c} angle:{f}", "emg = {c}\tangle = {f}", ">emg:{c}\n>angle:{f}"],
)
def test_the_serial_monitor_s_labels_name_the_channels(tmp_path, pattern):
    text = "gle:20.1\r\n" + rows(pattern, "\r\n", c=COUNTS, h=np.arange(COUNT) // 32 * 32) + "emg:5"
    recording = read(tmp_path, text)
    assert_holds(recording, "emg", COUNTS, None)
    assert_holds(recording, "angle", FORCE, None)


def test_the_serial_monitor_s_stamps_give_no_rate(tmp_path):
    path = save(
        tmp_path, "10:15:29.000 -> ready\n" + rows("10:15:30.{h:03d} -> {c}", c=COUNTS, h=np.arange(COUNT) // 32)
    )
    with pytest.raises(InputError, match="--rate"):
        load_trials(path, [1])
    np.testing.assert_array_equal(load_trials(path, [1], rate_hz=1000)[0].emg[:, 0], COUNTS)


@pytest.mark.parametrize(
    ("name", "rate_hz", "samples", "channel", "first"),
    [
        ("delsys_emgworks.csv", 1259.259, 2519, "EMG 10", 0.0),
        ("vicon_nexus.csv", 2000, 3000, "EMG1", -2.61e-05),
        ("vicon_nexus_bom.csv", 2000, 3000, "EMG01_FDS_right", -6.78844),
        ("vicon.c3d", 2000, 11600, "Delt_ant.EMG1", -2.60891e-05),
        ("openbci_gui.txt", 250, 3000, "EXG Channel 0", 61379.36),
        ("opensignals.txt", 1000, 6600, "CH1", 32936),
        ("labchart.txt", 100, 3000, "EMG", 0.6476563),
        ("opensim.sto", 100, 6097, "soleus_r", 0.070021),
        ("no_header.csv", 1000, 3360, "column 2", 0.0),
        ("one_column.txt", 1000, 63880, "EMG", 2034),
        ("bids.edf", 2000, 2000, "EMG1", 0.00269982),
        ("spike2_v73.mat", 2000, 34000, "EMG_TA", 0.0048828125),
        ("ros_merged_rep1.csv", 992.97, 24253, "emg_ch1", -1.256805539),
        ("leg_efforts.xlsx", None, 20001, "EMG_VL: column 1", -88.9371),
        ("made_noraxon.csv", 1000, 2000, "TIB.ANT. RT", -75.4487),
        ("made_trigno_discover.csv", 2148.1481, 2000, "Tibialis", -0.0754487),
        ("made_labview.lvm", 1000, 2000, "Voltage", -0.075449),
        ("made_serial_monitor.txt", None, 2000, "emg", 501),
    ],
)
def test_public_exports_give_their_known_values(data, name, rate_hz, samples, channel, first):
    found = find_channel(read_recording(readable(data / "formats" / name)), channel)
    assert (found.rate_hz or 0, found.samples, found.first) == pytest.approx((rate_hz or 0, samples, first), rel=2e-6)


@pytest.mark.parametrize(
    ("original", "table"),
    [
        (
            ("formats/ros_merged_rep1.csv", "formats/ros_merged_rep2.csv", "emg_ch1", "grip_force", None),
            ("grip/s01_site1_rep1.csv", "grip/s01_site1_rep2.csv", "emg", "force", None),
        ),
        (
            ("formats/spike2_v73.mat", "formats/spike2_v73.mat", "EMG_TA", "Torque", "Angle"),
            ("ankle/PL_50_01.csv", "ankle/PL_50_01.csv", "emg", "torque", "angle"),
        ),
    ],
    ids=["ros", "spike2"],
)
def test_an_original_scores_like_its_clean_table(data, original, table):
    def r2(fitted, scored, emg, torque, angle):
        train, test = (
            load_trials(readable(data / name), [emg], torque=torque, angle=angle) for name in (fitted, scored)
        )
        return evaluate(calibrate(train, "fused"), test)["r2"]

    assert 0.9 < r2(*original) == pytest.approx(r2(*table), abs=0.01)


@pytest.mark.parametrize("end", ["\n", "\t\r\n"])
def test_motion_analysis_channels_keep_their_names(tmp_path, end):
    head = [
        "File_Type:\tAnalog R/C ASCII\tGeneration#:\t2",
        "Board_Type:\tNational PCI-6071E\tPolarity:\tBipolar",
        "Trial_Name:\twalk1\tTrial#:\t1\tDuration(Sec.):\t0.249167\t#Channels:\t2",
        "BitDepth:\t12\tPreciseRate:\t1200.000000\n\n\n\n",
        "Name\tF1X\tR Tib Ant",
        "Rate\t1200\t1200",
        "Range\t10000\t2500",
    ]
    counts = np.round(EMG * 1000)
    body = rows("{s:.6f}\t{f:.0f}\t{c:.0f}", end, s=np.arange(COUNT) / 1200, c=counts)
    recording = read(tmp_path, end.join(head) + end + body)
    assert (recording.kind, [c.name for c in recording.channels]) == ("Motion Analysis", ["F1X", "R Tib Ant"])
    assert_holds(recording, "r tib ant", counts, 1200)


@pytest.mark.parametrize("separator", ["\t", ",", ";"])
@pytest.mark.parametrize("muscles", range(1, 7))
def test_biometrics_names_its_channels_in_a_line_each(tmp_path, muscles, separator):
    line = "Channel {}: '{}', 300 values, engineering units: {}, no filters{}.\n"
    head = "File Name: 1gait.log\n" + "".join(line.format(n, f"M {n}", "mV", "") for n in range(muscles))
    head += line.format(8, "Knee", "deg", ", extrapolated from 50 to 1000 samples per second")
    head += "Digitals combined (event=16, d=8, c=4, b=2, a=1): 300 values, .\n\n"
    recording = read(tmp_path, head + rows(separator.join(["{c}"] * muscles + ["{f:.0f}", "0"]), c=COUNTS))
    assert [c.label for c in recording.channels[:-2]] == [f"M {n} (mV)" for n in range(muscles)]
    assert_holds(recording, "Knee", FORCE.round(), unit="deg")
