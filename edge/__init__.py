"""The application: config, the native loop, its states, the console, the log and the command line."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edge.estimator import Estimator

__all__ = ["Estimator"]


def __getattr__(name: str) -> Any:
    # Imported on first use: `myoedge provision` runs on boards that have no numpy yet.
    if name == "Estimator":
        from edge.estimator import Estimator

        return Estimator
    raise AttributeError(f"module 'edge' has no attribute {name!r}")
