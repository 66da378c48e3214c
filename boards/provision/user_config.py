"""The user's config, and the calibrations that it names, as they go onto the board."""

import codecs
import tomllib
from pathlib import Path, PurePosixPath
from typing import Any

from cext.errors import InputError

FOLDER = "/etc/myoedge"
CONFIG = f"{FOLDER}/myoedge.toml"
STATE = "/var/lib/myoedge"
STATE_FOLDERS = {("console", "wearers"): "wearers", ("log", "folder"): "logs"}
RESERVED = ("myoedge.toml", "example.toml", "provisioned.json", *STATE_FOLDERS.values())
READ_ONLY = ("/boot/", "/etc/", "/home/", "/root/", "/usr/")  # as the unit has them


def text_of(path: Path) -> str:
    try:
        raw = path.read_bytes()
        return raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except (OSError, UnicodeDecodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(f"{path} cannot be read ({cause}); check --config and the files that it names") from None


def check_for_service(config: Path, document: dict[str, Any]) -> None:
    if document.get("console", {}).get("port") in (None, "-"):
        raise InputError(f'{config}: a service is armed only at its console; set console.port = "/dev/ttyGS0"')
    for (table, key), usual in STATE_FOLDERS.items():
        folder = PurePosixPath(FOLDER, document.get(table, {}).get(key, usual))
        if folder != PurePosixPath(FOLDER, usual) and str(folder).startswith(READ_ONLY):
            raise InputError(f"{config}: the service could not write to {table}.{key}; leave it out, to use {STATE}")


def can_needs(document: dict[str, Any]) -> dict[str, Any]:
    """The bit rate and the kind of frame that the config's first CAN drive expects."""
    motors = [joint["motor"] for joint in document["joint"] if "interface" in joint.get("motor", {})]
    return {"bitrate": int(motors[0].get("bitrate", 1_000_000)), "fd": motors[0]["kind"] == "moteus"} if motors else {}


def read(config: Path) -> tuple[dict[str, str], dict[str, Any]]:
    """The text of each file by its name on the board, and the CAN set-up that the config needs."""
    files = {CONFIG: text_of(config)}
    try:
        document = tomllib.loads(files[CONFIG])
        calibrations = [PurePosixPath(joint["calibration"]) for joint in document["joint"] if "calibration" in joint]
        check_for_service(config, document)
        can = can_needs(document)
    except InputError:
        raise
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{config} is not valid TOML: {error}") from None
    except (KeyError, TypeError, AttributeError, ValueError, OverflowError):
        raise InputError(f"{config} is not a controller's config; `myoedge doctor {config}` says why") from None
    for name in calibrations:
        if name.is_absolute():  # a place on the board
            continue
        if ".." in name.parts or not name.parts or name.parts[0] in RESERVED:
            raise InputError(f"{config}: {name} cannot keep that name on the board; copy it beside the config")
        files[f"{FOLDER}/{name}"] = text_of(config.parent / name)
    return files, can
