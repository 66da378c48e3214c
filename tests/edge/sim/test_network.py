import json
import re
import tomllib
from pathlib import Path

import pytest

from edge.runtime.config import parse_config
from edge.sim.closed_loop import ClosedLoop
from edge.sim.emulated_config import to_toml, write_emulated_config
from edge.sim.injection import Injection
from tests.edge.doctor.test_doctor import findings
from tests.rigs.campaign import trial
from tests.rigs.configs import calibrated
from tests.rigs.network import NETWORK_KINDS, tables
from tests.rigs.processes import myoedge, simulating
from tests.sealed import check_sealed


@pytest.mark.parametrize("kind", NETWORK_KINDS)
@pytest.mark.parametrize(
    ("fault", "cause"),
    [("sensor_dropout", "flat"), ("source_silent", "source_silent"), ("source_unplugged", "source_unplugged")],
)
def test_a_dropout_a_stall_and_a_closed_socket_end_in_zero_torque_until_clear(kind, fault, cause):
    with ClosedLoop(*calibrated(tables(kind), method="mav"), faults=[Injection(fault, 3, 0.2)]) as run:
        torque_nm = run.record(3.5).motor_nm[:, 0]
        assert not torque_nm[:1900].any() and torque_nm[3000] > 1 and not torque_nm[3100:].any()
        assert run.session.status().fault.name == cause
        run.session.clear()
        assert run.session.status().state == "idle"


@pytest.mark.parametrize("name", ["railed", "not_finite"])
def test_rails_and_values_that_are_no_numbers_keep_their_meaning(name):
    outcome = trial(name, 0, networked=True)
    assert (outcome.reported, outcome.breaches) == (name, ())


@pytest.mark.parametrize("chosen", ["at the start", "while unplugged", "while suspended"])
def test_a_trigno_sensor_in_its_low_range_assists_and_is_seen_to_clip(chosen):
    faults = [Injection("railed", 4, 1), *[Injection("source_unplugged", 0.2, 0.4)] * (chosen == "while unplugged")]
    run = ClosedLoop(*calibrated(tables("trigno"), method="mav"), faults=faults)
    if chosen == "at the start":
        run.devices.adc.choose_range(4, "LOW")
    with run:
        run.record(0.5)
        run.session.stop()
        if chosen == "while suspended":
            run.session.suspend()
        run.devices.adc.choose_range(4, "LOW")
        run.session.clear()
        run.session.arm_when_ready()
        assert run.record(4 - run.time_ms / 1000).motor_nm.max() > 1 and run.session.status().fault is None
        assert not run.record(0.6).motor_nm[300:].any()
        assert run.session.status().fault.name == "railed"


@pytest.mark.parametrize("seed", [0, 1, 6])
def test_pulses_are_named_through_the_ringing_of_the_filters(seed):
    outcome = trial("interference", seed, networked=True)
    assert (outcome.reported, outcome.breaches) == ("interference", ())


@pytest.mark.parametrize(("kind", "every_ms"), [("trigno", 13.5), ("lsl", 10)])
def test_doctor_gives_the_bursts_and_the_delay_that_they_add(kind, every_ms):
    found = {finding.subject: finding for finding in findings(tables(kind))}
    assert "failed" not in {finding.verdict for finding in found.values()}
    _, gap_ms, mean_ms, most_ms = map(float, re.findall(r"[\d.]+", found["bursts"].detail))
    assert (gap_ms, mean_ms, most_ms) == pytest.approx((every_ms, every_ms / 2, every_ms), abs=2)  # whole ticks


def test_a_simulation_never_stands_for_a_real_host_or_stream(tmp_path):
    def derived(root):
        return tomllib.loads(write_emulated_config(parse_config(to_toml(root), tmp_path / "a"), tmp_path).read_text())

    root = tables("trigno")
    root["source"]["host"] = "lab-pc.invalid"
    assert derived(root)["source"]["host"] == "127.0.0.1"
    root = derived(tables("lsl") | {"lsl": {}})
    assert root["source"]["name"].startswith("simulated-") and root["lsl"]["name"].startswith("simulated-")


def sealed_run(kind, folder):
    root = tables(kind) | {"lsl": {"name": "Rig"}, "loop": {"stale_after_ms": 500}}
    (config := Path(folder) / "rig.toml").write_text(to_toml(root))
    with simulating(config) as commands:
        summary = json.loads(myoedge("run", commands["run"][0], "--seconds", 1, "--json").stdout)
    assert summary["samples"] > 500 and summary["lost_samples"] == 0, summary


@pytest.mark.realtime
@pytest.mark.parametrize("kind", NETWORK_KINDS)
def test_run_takes_the_source_from_sim_while_it_publishes(kind, tmp_path):
    check_sealed(__name__, "sealed_run", kind, str(tmp_path))
