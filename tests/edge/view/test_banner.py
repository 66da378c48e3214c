"""Arm and Confirm, on a stand-in for the board whose state the test sets."""

import pytest

from bench.rigs.browser import arm, press
from edge.view.bundle import PAGE

MOUNT = """async (html) => {
  document.documentElement.innerHTML = html;
  const { mountBanner } = await import("./banner.js");
  const listeners = {};
  window.typed = [];
  window.become = (state) => {
    Object.assign(board, { state, isCurrent: state !== "UNKNOWN" });
    for (const listener of listeners.tick) listener();
  };
  const board = {
    topics: {},
    cable: {},
    on: (name, listener) => (listeners[name] ??= []).push(listener),
    async ask(line) {
      typed.push(line);
      become("ARMED");
      return [];
    },
  };
  mountBanner(board);
  become("IDLE");
}"""
LAPSE_AT_NEXT_PRESS = """(button) => button.addEventListener("pointerdown", () => {
  become("UNKNOWN");
  window.isBack = new Promise((done) => addEventListener("pointerup", () => setTimeout(done, 100), { once: true }))
    .then(() => become("IDLE"));
}, { once: true })"""


@pytest.fixture
def banner(modules):
    modules.evaluate(MOUNT, (PAGE / "index.html").read_text(encoding="utf-8"))
    return modules


def test_a_press_during_which_the_state_is_lost_does_nothing_then_or_later_and_the_next_one_counts(banner):
    for name, is_offered in (("Arm", False), ("Confirm", True)):
        banner.get_by_role("button", name=name, exact=True).evaluate(LAPSE_AT_NEXT_PRESS)
        press(banner, name)
        banner.evaluate("isBack")
        assert (banner.locator("#offer").is_visible(), banner.evaluate("typed")) == (is_offered, [])
        press(banner, name)
    assert banner.evaluate("typed") == ["arm"]


@pytest.mark.parametrize("button", ["#arm", "#confirm"])
def test_the_rig_arms_once_though_a_press_is_lost(banner, button):
    banner.locator(button).evaluate(LAPSE_AT_NEXT_PRESS)
    arm(banner)
    assert banner.evaluate("typed") == ["arm"]
