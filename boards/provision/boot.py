"""Edits of the boot loader's files, as functions of their text. Ours is one marked block, so it can be taken out."""

import re
from collections.abc import Sequence

from boards.profiles import Profile
from cext.errors import InputError

BEGIN = "# myoedge: begin. `myoedge provision` rewrites the lines from here to the end mark."
END = "# myoedge: end"
BLOCK = re.compile(rf"^{re.escape(BEGIN)}.*?^{re.escape(END)}\r?(\n|\Z)", re.MULTILINE | re.DOTALL)

CAN_HATS = {
    "mcp2515": "dtoverlay=mcp2515-can0,oscillator={crystal_hz},interrupt=25",
    "mcp251xfd": "dtoverlay=mcp251xfd,spi0-0,oscillator={crystal_hz},interrupt=25",
}
UBOOT_SLOTS = [f"uboot_overlay_addr{number}" for number in range(4, 8)]  # 0 to 3 stand for the capes' EEPROMs
SERIAL_CONSOLE = re.compile(r"console=(serial0|ttyAMA0|ttyS0|ttyGS0)(,.*)?")


def without_block(text: str) -> str:
    rest = BLOCK.sub("", text)
    if BEGIN in rest or END in rest:
        raise InputError("the boot file has only one of the two `# myoedge:` marks; delete what is left of that block")
    return rest


def with_block(text: str, lines: Sequence[str]) -> str:
    block = "\n".join([BEGIN, *lines, END, ""])
    if without_block(text) != text:
        return BLOCK.sub(lambda _: block, text)
    return text + ("\n" if text and not text.endswith("\n") else "") + block


def config_txt(text: str, profile: Profile, can_hat: str, crystal_hz: int) -> str:
    hat = [CAN_HATS[can_hat].format(crystal_hz=crystal_hz)] if can_hat in CAN_HATS else []
    return with_block(text, ["[all]", *profile.boot_settings, *hat])


def uenv_txt(text: str, profile: Profile) -> str:
    """Overlays go in the slots that the user left free. U-Boot takes the last value that a name is given."""
    taken = dict(re.findall(r"^(uboot_overlay_addr\d)=(\S+)", without_block(text), re.MULTILINE))
    loaded = {overlay.rpartition("/")[2] for overlay in taken.values()}
    needed = [overlay for overlay in profile.boot_settings if overlay not in loaded]
    free = [slot for slot in UBOOT_SLOTS if slot not in taken]
    if len(free) < len(needed):
        raise InputError(f"uEnv.txt has no room for {', '.join(needed)}; free some of uboot_overlay_addr4 to 7")
    slots = [f"{slot}={overlay}" for slot, overlay in zip(free, needed, strict=False)]
    return with_block(text, ["enable_uboot_overlays=1", *slots])


def serial_consoles(cmdline: str) -> list[str]:
    """The words that would send kernel messages and a login prompt to the motor's UART or the console's port."""
    return [word for word in cmdline.split() if SERIAL_CONSOLE.fullmatch(word)]


def without_consoles(cmdline: str) -> str:
    found = serial_consoles(cmdline)
    return " ".join(word for word in cmdline.split() if word not in found) + "\n" if found else cmdline


def with_consoles(cmdline: str, consoles: Sequence[str]) -> str:
    """Only these words are put back, since a Pi rewrites the rest of the line at its first boot."""
    return "".join(f"{word} " for word in consoles if word not in cmdline.split()) + cmdline
