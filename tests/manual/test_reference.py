"""The reference and the code list the same things."""

import argparse
import importlib
import re
import shlex

import pytest

from boards.settings import Settings
from calibration import conditioning
from calibration.guided.takes import BY_WALKING
from calibration.methods import METHODS
from edge.app import help, logs
from edge.app.commands import Commands
from edge.app.run import Run
from edge.cli import COMMANDS
from edge.guided import cal, guide
from edge.runtime.config import load_config, parse_config
from edge.safety.faults import WORDS
from edge.sim.faults import FAULTS
from edge.sim.virtual import VirtualRun
from edge.step import Cause
from tests.manual.pages import PAGES, ROOT, blocks, listed, quoted, read, rows, sections
from tests.rigs.desk import write_config


def parser_of(name):
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    importlib.import_module(f"edge.commands.{name}").add_arguments(parser)
    return parser


def test_the_commands_are_the_same():
    assert [title for title in sections("reference/commands") if title.islower()] == list(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_flags_are_the_same(name):
    actions = [action for action in parser_of(name)._actions if action.help != argparse.SUPPRESS]
    spans = [span for span in quoted(sections("reference/commands")[name]) if span.startswith(("-", "myoedge"))]
    shown = set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", " ".join(spans)))
    assert shown == {flag for action in actions for flag in action.option_strings}


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_has_an_example_that_parses(name):
    parser = parser_of(name)
    examples = re.findall(rf"myoedge {name}\b([^`]*)", parser.epilog or "")
    assert examples
    for example in examples:
        parser.parse_args(shlex.split(example))


def test_the_config_keys_are_the_same(tmp_path):
    """`test_devices.py` has those that a source or a drive adds."""
    (example,) = blocks(read("reference/config"), "toml")
    config = parse_config(
        example + "[stop_switch]\npin = 17\n[log]\n[loop]\n[lsl]\n[sync]\npin = 27\n", tmp_path / "a.toml"
    )
    asked = {}

    def gather(table: Settings):
        below = {child.prefix.removeprefix(table.prefix)[:-1] for child in table._children}
        asked.setdefault(table.prefix[:-1], set()).update(table._asked - below)
        for child in table._children:
            gather(child)

    gather(config.settings)
    assert asked.pop("") == set()
    shown = {title.strip("`[]"): listed(text, "Key") for title, text in sections("reference/config").items()}
    assert shown.keys() == asked.keys()
    for table in shown.keys() - {"source", "joint.motor"}:
        assert sorted(shown[table]) == sorted(asked[table]), table


def test_the_console_commands_are_the_same(tmp_path):
    usages = listed(read("reference/console"), "Command")
    shown = [re.match(r"[a-z ]+", usage)[0].split() for usage in usages]
    with VirtualRun(load_config(write_config(tmp_path, ["shin"]))) as run:
        commands = Commands(Run(run.session, tmp_path / "wearers")).commands
    assert {words[0] for words in shown} == {"stop", "help", "quit", *commands} == {"stop", *help.COMMANDS}
    steps = listed(read("reference/console"), "Step")
    assert set(steps) == {*guide.REQUIRED, *guide.OPTIONAL, *BY_WALKING}
    assert {words[1] for words in shown if words[0] == "cal" and words[1:]} == set(cal.KNOWN) - set(steps)
    assert {words[1] for words in shown if words[0] == "log" and words[1:]} == set(logs.KNOWN)


def test_the_faults_are_the_same():
    names = {"channel": "CHANNEL", "joint": "JOINT", "detail": "REASON"}
    assert rows(read("faults"), "Code") == [
        [str(cause.value), f"`{cause.name.lower()}`", *(text.format(**names) for text in WORDS[cause])]
        for cause in sorted(Cause)
        if cause
    ]


def test_the_faults_of_sim_are_the_same():
    beyond = set(quoted(sections("reference/commands")["sim"].partition("`--fault NAME@SECONDS`")[2]))
    assert beyond == set(FAULTS) ^ {cause.name.lower() for cause in Cause if 0 < cause < Cause.UNCALIBRATED}


def test_the_methods_and_their_options_are_the_same():
    page = sections("reference/methods")["The methods"].partition("###")[0]
    assert sorted(listed(page, "Method")) == sorted(METHODS)
    for name in METHODS:
        options = conditioning.OPTIONS | importlib.import_module(f"calibration.methods.{name}").OPTIONS
        shown = {
            key.strip("`"): values for key, of, values in rows(page, "Option") if of == "all" or name in quoted(of)
        }
        assert shown.keys() == options.keys()
        for key, option in options.items():
            assert str(option.default) in shown[key]
            assert set(option.choices) <= set(quoted(shown[key]))


def test_every_safety_rule_has_a_row_with_its_file_and_test():
    table, folder = rows(read("safety"), "Hazard"), ROOT / "edge" / "safety"
    files = {(folder / name).resolve() for row in table for name in quoted(row[2])}
    rules = {path for path in folder.iterdir() if path.suffix in (".py", ".pyx", ".pxd")}
    rules -= {path.with_suffix(".pxd") for path in folder.glob("*.pyx")} | {
        folder / "__init__.py",
        folder / "native.pyx",
    }
    assert rules - files == set()
    assert [path for path in files if not path.exists()] == []
    tests = {name for row in table for name in quoted(row[3])}
    assert tests == {path.name for path in (ROOT / "tests" / "edge" / "safety").glob("test_*.py")}


def test_assist_starts_at_one_value_in_every_example():
    shipped = [path for top in ("boards", "edge") for path in (ROOT / top).rglob("*.toml")]
    texts = [block for page in PAGES for block in blocks(page.read_text(), "toml") if "[[condition]]" not in block]
    texts += [path.read_text() for path in shipped]
    assert {value for text in texts for value in re.findall(r"\bassist = ([\d.]+)", text)} == {"0.2"}
