import json

import numpy as np
import pytest

from boards.sim.wearer import Muscle, Wearer
from calibration.csv_out import write_csv
from calibration.methods import METHODS
from edge.cli import main

COLUMNS = ["--emg", "emg", "--torque", "torque"]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    paths = [str(tmp_path_factory.mktemp("compare") / f"{seed}.csv") for seed in range(2)]
    for seed, path in enumerate(paths):
        emg, torque = Wearer([Muscle("m", 40)], seed).run(np.repeat([0, 0.7, 0, 0.2, 0.45, 0], 2000))
        write_csv(path, ["time_s", "emg", "torque (Nm)"], [np.arange(len(emg)) / 1000, emg[:, 0], torque])
    return paths


def compare(files, *words):
    return main(["compare", "--train", files[0], "--test", files[1], *words])


def test_json_has_every_method_with_the_scores_that_evaluate_gives(files, tmp_path, capsys):
    assert compare(files, *COLUMNS, "--json", "--option", "k=4") == 0
    out, err = capsys.readouterr()
    rows = {row["method"]: row for row in json.loads(out)["methods"]}
    assert list(rows) == list(METHODS) and "fitting wavelet" in err
    assert all(row["r2"] > 0.8 and row["cost_us"] > 0 and row["scaled_rmse"] < 0.3 for row in rows.values())
    path = str(tmp_path / "cal.json")
    main(["calibrate", files[0], *COLUMNS, "--method", "states", "--option", "k=4", "-o", path])
    capsys.readouterr()
    main(["evaluate", files[1], "-c", path, "--json"])
    assert json.loads(capsys.readouterr().out)["r2"] == rows["states"]["r2"]


def test_one_table_and_a_picture_with_a_warning_if_a_test_file_was_fitted(files, tmp_path, capsys):
    pytest.importorskip("matplotlib")
    assert compare([files[0]] * 2, *COLUMNS, "--plot", str(tmp_path / "all.png")) == 0
    out, err = capsys.readouterr()
    assert [line.split()[0] for line in out.splitlines()[2:]] == list(METHODS)
    assert "was also fitted" in err and (tmp_path / "all.png").stat().st_size > 10_000


def test_a_method_that_cannot_be_fitted_leaves_the_others(files, tmp_path, capsys):
    hold = tmp_path / "hold.csv"
    with open(files[0]) as whole:
        hold.write_text("".join(whole.readlines()[:6000]))
    assert compare([str(hold), files[1]], "--emg", "emg", "--max-torque", "28", "--option", "mode=cyclic") == 0
    out, err = capsys.readouterr()
    assert out.count("was not fitted") == 1 and "states was not fitted" in out and "no measured torque" in err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--emg", "torque", "--torque", "emg"], "not raw EMG"),
        ([*COLUMNS, "--option", "moed=cyclic"], "did you mean mode?"),
        ([*COLUMNS, "--plot", "all.docx"], ".png"),
    ],
)
def test_bad_input_is_named(files, capsys, words, cause):
    assert compare(files, *words) == 2
    assert cause in capsys.readouterr().err.splitlines()[-1]
