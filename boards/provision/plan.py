"""Compares a system with what it should be. The steps that differ can be shown, or carried out."""

import difflib
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

from boards.profiles import PROFILES, Profile, running_model
from boards.provision import boot, package, user_config
from boards.provision.receipt import RECEIPT, Can, Entry, Receipt
from boards.provision.system import System
from cext.errors import InputError

USER = "myoedge"
UNITS = "/etc/systemd/system"
SERVICE = "myoedge.service"
SYSUSERS = "/etc/sysusers.d/myoedge.conf"
CMDLINE = "/boot/firmware/cmdline.txt"


@dataclass(frozen=True)
class Step:
    title: str
    action: Callable[[], object]
    detail: str = ""


def check(system: System, profile: Profile) -> None:
    if system.is_running and profile.model not in running_model():
        found = f"a {running_model()}" if running_model() else "not a board"
        raise InputError(
            f"this machine is {found}; name its own profile, or give --root for a mounted {profile.name} image"
        )
    if system.architecture not in profile.architectures:
        raise InputError(f"{system.root} is an {system.architecture} system, which a {profile.name} does not run")
    system.field("systemd", "Version")
    if system.python < (3, 11):
        raise InputError(f"{system.root} has a Python older than 3.11; start from an image of Debian 12 or later")
    for name in (profile.boot_file, *([CMDLINE] if profile.is_pi else [])):
        if system.read(name) is None:
            cure = f"mount the boot partition on {system.path(name).parent}" if profile.is_pi else "check the image"
            raise InputError(f"{system.path(name)} is missing; {cure}, and check that the board is a {profile.name}")


def owned(profile: Profile, can: Can) -> dict[str, Entry]:
    """The files and links that are wholly ours."""
    uart = Path(profile.uart).name

    def text(name: str) -> Entry:
        template = resources.files("boards.provision").joinpath("files").joinpath(name).read_text()
        return {"text": Template(template).substitute(uart=uart, timing=can.timing)}

    entries = {
        SYSUSERS: text("sysusers.conf"),
        f"{user_config.FOLDER}/example.toml": text("example.toml"),
        "/etc/udev/rules.d/99-myoedge.rules": text("99-myoedge.rules"),
        f"{UNITS}/myoedge-can@.service": text("myoedge-can@.service"),
        f"{UNITS}/{SERVICE}": text(SERVICE),
        f"{UNITS}/multi-user.target.wants/{SERVICE}": {"link": f"{UNITS}/{SERVICE}"},
        "/usr/local/bin/myoedge": {"link": f"{package.HOME}/bin/myoedge"},
    }
    for name in user_config.STATE_FOLDERS.values():  # a config has these beside it, unless it says otherwise
        entries[f"{user_config.FOLDER}/{name}"] = {"link": f"{user_config.STATE}/{name}"}
    for getty in ("serial-getty@ttyGS0", "getty@ttyGS0", f"serial-getty@{uart}"):
        entries[f"{UNITS}/{getty}.service"] = {"link": "/dev/null"}  # masked: no login prompt on these ports
    if profile.is_pi:  # a BeagleBone image already offers ttyGS0, beside its USB network
        entries["/etc/modules-load.d/myoedge.conf"] = {"text": "dwc2\ng_serial\n"}
    return entries


def found_at(system: System, name: str) -> Entry:
    path = system.path(name, follow=False)
    if path.is_symlink():
        return {"link": str(path.readlink())}
    if path.is_dir():
        raise InputError(f"{path} is a folder, where provisioning needs that name; move it away")
    text = system.read(name)
    return {} if text is None else {"text": text}


def changes(system: System, wanted: Mapping[str, Entry]) -> Iterator[Step]:
    for name, entry in wanted.items():
        found = found_at(system, name)
        if found == entry:
            continue
        if "link" in entry:
            yield Step(f"link {name} to {entry['link']}", partial(system.link, name, entry["link"]))
        elif "text" in entry:
            lines = difflib.unified_diff(found.get("text", "").splitlines(), entry["text"].splitlines(), n=0)
            detail = "\n".join(line for line in list(lines)[2:] if not line.startswith("@@"))
            shown = "" if name.endswith(".json") else detail.encode(errors="replace").decode()
            yield Step(f"write {name}", partial(system.write, name, entry["text"]), shown)
        else:
            yield Step(f"remove {name}", system.path(name, follow=False).unlink)


def boot_files(system: System, profile: Profile, can: Can) -> dict[str, Entry]:
    text = system.read(profile.boot_file) or ""
    if not profile.is_pi:
        return {profile.boot_file: {"text": boot.uenv_txt(text, profile)}}
    return {
        profile.boot_file: {"text": boot.config_txt(text, profile, can.hat, can.crystal_hz)},
        CMDLINE: {"text": boot.without_consoles(system.read(CMDLINE) or "")},
    }


def absent_overlays(system: System, profile: Profile) -> list[str]:
    """U-Boot skips an overlay that it cannot find, and says so only on the debug header."""
    if profile.is_pi:
        return []
    kernels = re.findall(r"^uname_r=(\S+)", system.read(profile.boot_file) or "", re.MULTILINE)[-1:]
    folders = ["/lib/firmware", *(f"/boot/dtbs/{kernel}{sub}" for kernel in kernels for sub in ("", "/overlays"))]
    return [name for name in profile.boot_settings if not any(system.path(f"{f}/{name}").exists() for f in folders)]


def config_steps(system: System, files: Mapping[str, str]) -> Iterator[Step]:
    """A file that is replaced is kept under a numbered name, since it may be somebody's only calibration."""
    for name, text in files.items():
        old = system.read(name)
        if old not in (None, text):
            number = 1
            while system.read(f"{name}.{number}") not in (None, old):
                number += 1
            yield Step(f"keep {name} as {name}.{number}", partial(system.write, f"{name}.{number}", old or ""))
        yield from changes(system, {name: {"text": text}})


def systemctl(system: System, *words: str) -> Step:
    return Step(f"systemctl {' '.join(words)}", partial(system.run, "systemctl", *words))


def stop_first(system: System) -> list[Step]:
    return [systemctl(system, "stop", SERVICE)] if system.is_running and found_at(system, f"{UNITS}/{SERVICE}") else []


def provision(
    system: System, profile: Profile, wheels: Path | None, config: Path | None, can_options: Mapping[str, Any]
) -> list[Step]:
    """With no `wheels` the installed package stays. So does a CAN setting that nothing here speaks of."""
    check(system, profile)
    receipt = Receipt.load(system) or Receipt(profile.name)
    if receipt.board in PROFILES and PROFILES[receipt.board].is_pi != profile.is_pi:
        raise InputError(f"{system.root} was provisioned as a {receipt.board}; undo that first")
    receipt.board = profile.name
    config_files, can_needs = user_config.read(config) if config else ({}, {})
    receipt.can = replace(receipt.can, **{**can_needs, **can_options})
    receipt.can.check(profile.is_pi)
    entries = owned(profile, receipt.can)
    for name in entries:
        receipt.displaced.setdefault(name, found_at(system, name))
    if profile.is_pi:
        receipt.consoles = boot.serial_consoles(system.read(CMDLINE) or "") or receipt.consoles
    receipt.made_user |= not system.has_user(USER)

    steps = []
    missing = [name for name in package.DEBIAN_PACKAGES if name not in system.packages]
    if missing:
        steps.append(
            Step(f"apt-get install {' '.join(missing)}", partial(package.install_debian_packages, system, missing))
        )
    # Written before anything that it records, so that a run which is cut short can be finished or undone.
    steps += changes(system, {RECEIPT: {"text": receipt.text()}})
    if wheels is not None or not system.path(package.HOME).exists():
        wheel = package.choose_wheel(wheels or Path("dist"), system)
        if not package.is_installed(wheel, system):
            steps.append(Step(f"install {wheel.name} in {package.HOME}", partial(package.install, wheel, system)))
    accounts = list(changes(system, {SYSUSERS: entries.pop(SYSUSERS)}))
    if accounts or not system.has_user(USER):
        steps += [*accounts, Step(f"add the user {USER}", partial(system.run, "systemd-sysusers", SYSUSERS))]
    steps += config_steps(system, config_files)
    steps += changes(system, {**boot_files(system, profile, receipt.can), **entries})
    if steps and system.is_running:
        # Not waited for: until the reboot, the devices that the config names may not exist.
        start = [systemctl(system, "daemon-reload"), systemctl(system, "start", "--no-block", SERVICE)]
        steps = [*stop_first(system), *steps, *start]
    return steps


def remove_user(system: System) -> None:
    """The wearers pass to root, or the next account to get that number could read them."""
    if system.path(user_config.STATE).exists():
        system.run("chown", "-R", "root:root", user_config.STATE)
    system.run("userdel", USER)


def undo(system: System, profile: Profile) -> list[Step]:
    """Leaves the wearers, the logs, the user's config and Debian's packages."""
    check(system, profile)
    receipt = Receipt.load(system)
    if receipt is None:
        return []
    restored = {profile.boot_file: {"text": boot.without_block(system.read(profile.boot_file) or "")}}
    if profile.is_pi:
        restored[CMDLINE] = {"text": boot.with_consoles(system.read(CMDLINE) or "", receipt.consoles)}
    steps = [*stop_first(system), *changes(system, {**receipt.displaced, **restored})]
    if receipt.made_user and system.has_user(USER):
        steps.append(Step(f"remove the user {USER}", partial(remove_user, system)))
    if system.path(package.HOME).exists():
        steps.append(Step(f"remove {package.HOME}", partial(package.remove, system, package.HOME)))
    steps += changes(system, {RECEIPT: {}})
    return [*steps, systemctl(system, "daemon-reload")] if system.is_running else steps


def carry_out(system: System, steps: Sequence[Step], announce: Callable[[str], object]) -> None:
    if not steps:
        return
    system.run("true", cure="run this with sudo; for an image, `apt-get install qemu-user-static` first")
    mask = os.umask(0o022)  # the service has to read what root writes
    try:
        for step in steps:
            announce(step.title)
            step.action()
    finally:
        os.umask(mask)
    os.sync()
