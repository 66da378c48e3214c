import csv

import numpy as np
import pytest

from calibration.csv_out import replacing, write_csv
from calibration.readers import read_recording
from cext.errors import InputError

TIME = np.arange(50) / 1000
VALUES = np.random.default_rng(0).normal(size=50)


@pytest.mark.parametrize("name", ["=1+1", "+a", "-left", "@SUM", '=HYPERLINK("x","y")&A1', "'=a", "a;=b", "a,b", "'a"])
def test_a_name_like_a_formula_stays_text_and_reads_back(tmp_path, name):
    write_csv(tmp_path / "a.csv", ["time_s", name], [TIME, VALUES])
    with open(tmp_path / "a.csv", newline="") as file:
        assert next(csv.reader(file))[1][0] not in "=+-@"
    [channel] = read_recording(tmp_path / "a.csv").channels
    assert channel.name == name
    np.testing.assert_array_equal(channel.values, VALUES)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "a.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "a.csv") as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.csv", "old")]


def test_an_input_is_not_overwritten_even_through_a_link(tmp_path):
    (tmp_path / "a.csv").write_text("old")
    (tmp_path / "link.csv").symlink_to("a.csv")
    with pytest.raises(InputError, match="also an input"):
        write_csv(tmp_path / "link.csv", ["a"], [VALUES], inputs=[tmp_path / "a.csv"])
