"""The user's config, and the calibrations that it names, as they go onto the board."""

import tomllib
from pathlib import Path, PurePosixPath

from cext.errors import InputError

FOLDER = "/etc/myoedge"
CONFIG = f"{FOLDER}/myoedge.toml"
STATE = "/var/lib/myoedge"
WRITTEN_TO = (("console", "wearers"), ("log", "folder"))


def text_of(path: Path) -> str:
    try:
        return path.read_bytes().decode("utf-8-sig")
    except (OSError, UnicodeDecodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(f"{path} cannot be read ({cause}); check --config and the files that it names") from None


def files_of(config: Path) -> dict[str, str]:
    """The text of each file, by its name on the board."""
    files = {CONFIG: text_of(config)}
    try:
        document = tomllib.loads(files[CONFIG])
        folders = {f"{table}.{key}": document[table].get(key) for table, key in WRITTEN_TO if table in document}
        calibrations = [PurePosixPath(joint["calibration"]) for joint in document["joint"] if "calibration" in joint]
        port = document.get("console", {}).get("port")
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{config} is not TOML: {error}") from None
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{config} is not a controller's config; `myoedge doctor {config}` says why") from None
    if port in (None, "-"):
        raise InputError(f'{config}: a service is armed only at its console; set console.port = "/dev/ttyGS0"')
    for key, folder in folders.items():
        if not isinstance(folder, str) or not folder.startswith("/") or folder.startswith(("/etc/", "/home/", "/usr/")):
            suggested = f"{STATE}/{'wearers' if key == 'console.wearers' else 'logs'}"
            raise InputError(f'{config}: the service could not write to {key}; set it to "{suggested}"')
    for name in calibrations:
        if name.is_absolute():
            continue
        if ".." in name.parts or name.name == "provisioned.json":
            raise InputError(f"{config}: {name} cannot keep that name on the board; put it beside the config, renamed")
        files[f"{FOLDER}/{name}"] = text_of(config.parent / name)
    return files
