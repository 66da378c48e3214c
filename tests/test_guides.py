"""Follows the guides by their own text: their commands, their configs, and what they say you should see."""

import contextlib
import importlib
import io
import re
import shlex
import shutil
import subprocess
import textwrap
from pathlib import Path

import pytest

from boards.sim.moving_wearer import ROUND_S, lifts, rest
from edge.cli import Parser, main
from edge.protocol.prompts import Ended, Instruction
from edge.runtime.config import load_config
from edge.sim import demo
from edge.sim.closed_loop import ClosedLoop
from edge.sim.injection import Injection
from edge.sim.live import Live
from edge.sim.prompted_wearer import PromptedWearer
from tests.rigs.desk import Desk
from tests.rigs.images import make_image, make_wheel
from tests.rigs.processes import PROGRAM, myoedge, simulating
from tests.rigs.takes import fit_here
from tests.rigs.weights import follows_advice

ROOT = Path(__file__).resolve().parents[1]
GUIDES = {path.stem: path.read_text(encoding="utf-8") for path in sorted((ROOT / "docs/guides").glob("*.md"))}


def section(guide, heading):
    return re.search(rf"(?ms)^## {heading}.*?(?=^## |\Z)", GUIDES[guide])[0]


def blocks(text, language):
    return [textwrap.dedent(block) for block in re.findall(rf"(?ms)^ *```{language}\n(.*?)^ *```", text)]


def commands(text):
    """The arguments of each call of myoedge."""
    script = "".join(blocks(text, "sh")).replace("\\\n", " ")
    return [shlex.split(words) for words in re.findall(r"(?m)(?:^|^sudo |/bin/|-m )(?:myo)?edge (.*)", script)]


def command(guide, name):
    return next(words for words in commands(GUIDES[guide]) if words[0] == name)


def typed(text):
    return re.findall(r"[Tt]ype `([^`]+)`", text)


@pytest.fixture(scope="module")
def demo_files(tmp_path_factory):
    demo.prepare(folder := tmp_path_factory.mktemp("demo"))
    return folder


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, demo_files):
    """As a reader has it: with the demo's files, and each config saved under the name that the guide gives."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=":")
    shutil.copytree(demo_files, "myoedge-demo")
    names = re.findall(r"Save this as `(\S+)`", "".join(GUIDES.values()))
    for name, text in zip(names, blocks("".join(GUIDES.values()), "toml"), strict=True):
        Path(name).write_text(text)


@pytest.fixture
def output(capsys):
    def run(words):
        status, said = main(words), capsys.readouterr()
        assert status == 0, said.err
        return said.out

    return run


def assert_the_command_is_as_wanted(text):
    """By the table under `evaluate`."""
    found = re.search(r"(?m)command: R2 (\S+), gain (\S+), opposing torque up to (\d+)% .* (\S+)% held back$", text)
    r2, gain, opposing, held = map(float, found.groups())
    assert r2 > 0.8 and 0.8 < gain < 1.2 and opposing < 10 and held < 5, text


@contextlib.contextmanager
def desk_for(name):
    config = load_config(Path(name))
    with ClosedLoop(config) as run, contextlib.closing(Desk(run, Path.cwd())) as desk:
        run.session.stop()
        run.scene.movers[0].target = rest
        wearer = PromptedWearer(config.joints[0].plan.name, run.scene.movers[0].wearer)
        desk.listeners = run.scene.prompted_wearers = [wearer]
        desk.wait(0.5)
        yield desk


def assert_a_lift_is_assisted(desk):
    assert desk.state() == "armed"
    mover = desk.run.scene.movers[0]
    assert abs(desk.run.record(0.5).motor_nm).max() < 0.01
    start_s = desk.run.time_ms / 1000
    mover.target = lambda time_s: 0.25 * lifts(time_s - start_s + 1.5)
    assert desk.run.record(2.5).motor_nm.max() > 0.3
    mover.target = rest
    desk.ok("stop")


@pytest.mark.parametrize("words", commands("".join(GUIDES.values())), ids=lambda words: words[0])
def test_each_command_takes_the_flags_that_a_guide_gives_it(words):
    parser = Parser(allow_abbrev=False)
    importlib.import_module(f"edge.commands.{words[0]}").add_arguments(parser)
    assert parser.parse_known_args(words[1:])[1] == []


def test_each_make_command_is_a_target():
    text = "".join(blocks((ROOT / "README.md").read_text(encoding="utf-8") + "".join(GUIDES.values()), "sh"))
    wanted = set(re.findall(r"\bmake (\S+)", text))
    assert {"demo", "test"} <= wanted <= set(re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text()))


def test_a_recording_is_fitted_and_scored(output):
    pytest.importorskip("matplotlib")
    said = {}
    for words in commands(section("recordings", "Efforts")):
        said.setdefault(words[0], output(words))
    assert shlex.join(command("recordings", "calibrate")) in said["inspect"]
    assert float(re.search(r"held out: R2 (\S+),", said["calibrate"])[1]) > 0.85
    assert_the_command_is_as_wanted(said["evaluate"])
    assert all(Path(name).stat().st_size for name in ("trial1.png", "fit.png", "torque.csv", "guessed.json"))


def test_a_walk_in_three_files_is_fitted_and_scored(data, output):
    pytest.importorskip("matplotlib")
    for walk in map(Path, ("walk1", "walk2")):  # the same walk: this tries the commands, and is no score
        walk.mkdir()
        for name in ("emg.mot", "ik.mot", "id.sto"):
            (walk / name).symlink_to(data / "gait" / f"made_join_{name}")
    said = {words[0]: output(words) for words in commands(section("recordings", "Walking and running"))}
    assert_the_command_is_as_wanted(said["evaluate"])


def test_a_walk_with_no_moment_is_fitted_to_the_mass(data, output):
    Path("walk.csv").symlink_to(data / "gait/padova_joined_fit.csv")
    (words,) = commands(section("recordings", "Walking, with no gait lab"))
    assert "negative: soleus, gastroc_med" in output(words)


def test_init_writes_a_config_and_view_a_page(output, monkeypatch):
    Path("ankle.toml").unlink()
    monkeypatch.setattr("sys.stdin", io.StringIO())
    assert "Wrote ankle.toml" in output(command("bring-up", "init"))
    output(command("bring-up", "view"))
    assert ">Connect<" in Path("myoedge.html").read_text(encoding="utf-8")


def test_the_reference_build_suits_its_board(output):
    make_image(Path("card"), "pi4")
    make_wheel(Path("dist"))
    words = ["card" if word == "/mnt" else word for word in command("bring-up", "provision")]
    assert "mcp2515-can0,oscillator=16000000" in output([*words, "--dry-run"])


def test_the_reference_builds_motor_is_tried():
    with desk_for("ankle.toml") as desk:
        lines = typed(section("bring-up", "Try the motor"))
        said = [desk.wait(3) or desk.ok(line, {"empty": "yes"}) for line in lines]
    assert [line.split()[0] for line in lines] == ["zero", "push", "push"]
    assert re.search("rose .* with the torque", said[1]) and re.search("fell .* with the torque", said[2])


def test_the_reference_builds_stop_switch_shows_while_idle():
    with desk_for("ankle.toml") as desk:
        desk.run.scene.injector.add(Injection("stop_switch", 1.0))
        desk.wait(1)
        assert "stop_switch" in desk.ok("status")
        desk.wait(3)
        desk.ok("clear")
        assert desk.state() == "idle"


def test_a_wearer_is_assisted_on_the_first_day_and_on_a_later_one(monkeypatch):
    fit_here(monkeypatch)
    start, end = typed(section("wearer", "Every day")), typed(section("wearer", "Assist"))[:2]
    for day, sign in (("The first day", "Good"), ("A later day", "of its size")):
        with desk_for("ankle.toml") as desk:
            lines = [line for line in typed(section("wearer", day)) if line.startswith("cal") and line != "cal walking"]
            said = "\n".join(desk.ok(line) for line in [*start, *lines])
            desk.wait(3)
            assert sign in said and "the wearer is anna" in [desk.ok(line) for line in end][-1]
            assert_a_lift_is_assisted(desk)


def test_the_bench_is_calibrated_with_weights(monkeypatch):
    fit_here(monkeypatch)
    with desk_for("bench.toml") as desk:
        assert re.search(r"biceps .* good", desk.ok("signal 1"))
        assert "Good" in desk.ok("cal", follows_advice(desk))
        desk.wait(3)
        desk.ok("arm")
        assert_a_lift_is_assisted(desk)


def test_a_simulated_wearer_is_steadied_and_stays_limp_for_a_push(monkeypatch):
    live = Live(load_config(Path("myoedge-demo/config.toml")))
    monkeypatch.setattr(live.server, "serve", lambda _: setattr(live.devices.drive_taps[0], "heard_ns", 2**62))
    (wearer,) = live.scene.prompted_wearers = [PromptedWearer("elbow", live.scene.movers[0].wearer)]
    live.scene.movers[0].hold(4.0)
    for prompt, lifts_again in ((Instruction("", data={"is_limp": True}), False), (Ended("dialogue"), True)):
        wearer.hear(prompt)
        angles_deg = [live.step() or live.scene.movers[0].angle_deg for _ in range(round(ROUND_S * 1000))]
        assert (max(map(abs, angles_deg[1000:])) > 0.5) == lifts_again


@pytest.mark.realtime
def test_a_run_on_the_demos_emulators_answers_and_its_log_is_fetched_and_plotted(output):
    config = Path("myoedge-demo/config.toml")
    config.write_text(f"{config.read_text()}\n[log]\n[loop]\nstale_after_ms = 500\n")
    sim, start = command("try-it", "sim")[1:], [*PROGRAM, *command("try-it", "run")]
    with simulating(*sim) as printed, subprocess.Popen(start, stdout=subprocess.DEVNULL) as run:
        try:
            console = [*PROGRAM, "console", *printed["console"]]
            said = subprocess.run(console, input="signal 2\nstatus\nstop\n", capture_output=True, text=True)
            name = myoedge(*command("symptoms", "console"), *printed["console"]).stdout.strip()
        finally:
            run.terminate()
    assert "good" in said.stdout and "assist 0.2" in said.stdout, said.stdout + said.stderr
    pytest.importorskip("matplotlib")
    output([name if word == "LOG.myolog" else word for word in command("symptoms", "export")])
    assert Path("run.png").stat().st_size and Path("events.csv").stat().st_size


@pytest.mark.realtime
def test_a_rehearsal_with_no_calibration_is_not_told_to_arm():
    with simulating(*commands(section("try-it", "Rehearse"))[0][1:]) as printed:
        assert load_config(Path(*printed["run"])).joints[0].plan.name == "ankle" and printed["console"]
