import pytest

from edge.cli import COMMANDS, main


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert f"usage: myoedge {name}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["calibrat"], "did you mean calibrate?"),
        (["run"], "CONFIG.toml"),
        (["run", "a.toml", "--seconds", "nan"], "--seconds"),
        (["run", "a.toml", "--ar"], "--ar"),
        (["calibrate", "a.csv", "--max-torque", "POS,NEG"], "replace POS,NEG with the torque in Nm"),
    ],
)
def test_a_wrong_command_line_is_one_line_and_exit_status_2(words, message, capsys):
    assert main(words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
