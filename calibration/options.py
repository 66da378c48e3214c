"""The options of a method: `--option NAME=VALUE`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cext.errors import InputError, suggestion


@dataclass(frozen=True)
class Option:
    """One of `choices`, or else a number of the default's type from `low` to `high`."""

    default: str | int | float
    choices: tuple[str, ...] = ()
    low: float = 0
    high: float = 0

    def read(self, name: str, value: object) -> str | int | float:
        text = str(value).strip()
        if self.choices:
            if text not in self.choices:
                raise InputError(f"the option {name} cannot be {text!r}; the choices are {', '.join(self.choices)}")
            return text
        whole = isinstance(self.default, int)
        try:
            number = int(text) if whole else float(text)
            if self.low <= number <= self.high:
                return number
        except ValueError:
            pass
        kind = "a whole number" if whole else "a number"
        raise InputError(f"the option {name} cannot be {text!r}; give {kind} from {self.low:g} to {self.high:g}")


def resolve(method: str, known: Mapping[str, Option], given: Mapping[str, object]) -> dict[str, Any]:
    """A checked value for every known option."""
    for name in given:
        if name not in known:
            raise InputError(f"{method} has no option {name}; {suggestion(name, known)}")
    return {name: option.read(name, given.get(name, option.default)) for name, option in known.items()}
