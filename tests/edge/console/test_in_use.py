"""Whose calibration runs, across loads and restarts."""

import pytest

from tests.edge.console.desk import desk_at
from tests.edge.harness import calibration

NO_CALIBRATION = ('calibration = "cal.json"\n', "")
OTHER = ('"cal.json"', '"other.json"')


def method(desk):
    in_use = desk.session.plan.joints[0].calibration
    return in_use and in_use.method


@pytest.fixture
def folder(tmp_path):
    """Anna's is fused and Ben's is mav. Ben is in use, and the config names Anna's."""
    calibration("mav").save(tmp_path / "other.json")
    for name, changes in (("anna", ()), ("ben", (OTHER,))):
        with desk_at(tmp_path, *changes) as desk:
            desk.ok(f"cal save {name}")
    with desk_at(tmp_path) as desk:
        desk.ok("cal load BEN")
    return tmp_path


def test_the_wearer_in_use_survives_a_restart_and_is_named_when_arming(folder):
    with desk_at(folder) as desk:
        assert method(desk) == "mav"
        assert "ben takes the place of the config's" in desk.heard
        assert "the wearer is ben" in desk.ok("arm")
        assert "`stop` first" in desk.error("cal load anna")
        assert [line.endswith("in use") for line in desk.ok("cal list").splitlines()] == [False, True]
    with desk_at(folder, NO_CALIBRATION) as desk:
        assert method(desk) == "mav"


def test_load_config_goes_back_to_the_configs_own_for_good(folder):
    with desk_at(folder) as desk:
        desk.ok("cal load config")
        assert method(desk) == "fused"
    with desk_at(folder) as desk:
        assert method(desk) == "fused"


def test_a_calibration_that_was_put_into_the_config_later_wins(folder):
    calibration("twitch").save(folder / "other.json")
    with desk_at(folder, OTHER) as desk:
        assert method(desk) == "twitch"
        assert "names a new calibration" in desk.heard


@pytest.mark.parametrize("file", ["in-use.json", "ben/1/wearer.json", "ben/1/ankle/calibration.json"])
def test_a_wearer_who_cannot_be_restored_is_not_replaced_by_another(folder, file):
    path = folder / "wearers" / file
    path.write_bytes(path.read_bytes()[:-20])
    with desk_at(folder) as desk:
        assert "cannot be restored" in desk.heard
        assert "uncalibrated" in desk.error("arm")
        desk.ok("cal load anna")
        assert method(desk) == "fused"


def test_a_wearer_of_another_joint_is_refused(folder):
    with desk_at(folder, ('"ankle"', '"../knee"')) as desk:
        assert "no calibration for ../knee" in desk.error("cal load anna")
        desk.ok("cal load config")
        desk.ok("cal save carl")
    assert {path.name for path in (folder / "wearers/carl/1").iterdir()} == {"%2E%2E%2Fknee", "wearer.json"}


def test_a_name_is_never_a_path_and_saving_over_one_keeps_the_old(folder):
    with desk_at(folder) as desk:
        before = set(folder.rglob("*"))
        for name in ("../out", f"{folder}/out"[-60:], "a/b", "..", ".", "~", "a\\b", "x" * 33, "cal.json", "a b"):
            desk.error(f"cal save {name}")
            desk.error(f"cal load {name}")
        assert "did you mean anna" in desk.error("cal load ana")
        desk.error("cal save config")
        assert set(folder.rglob("*")) == before
        assert "anna/2" in desk.ok("cal save anna")
        assert before < set(folder.rglob("*"))


def test_a_folder_that_cannot_be_written_is_an_error_that_leaves_the_console_alive(tmp_path):
    (tmp_path / "wearers").write_text("in the way")
    with desk_at(tmp_path) as desk:
        assert "internal" not in desk.error("cal save anna")
        assert method(desk) == "fused"
        desk.ok("arm")
