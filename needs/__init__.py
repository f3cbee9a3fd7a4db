"""Forecast what the coming weeks will demand of hospitals, and write the weekly briefings.

The names in `__all__` are the public interface; docs/python.md describes them. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from needs.version import __version__
from needs.vocabulary.errors import InputError, NeedsError

if TYPE_CHECKING:
    from needs.api import (
        backtest,
        check,
        demo,
        fit,
        forecast,
        immunity,
        init,
        load,
        own_model,
        report,
        season,
        weather,
        weekly,
    )

__all__ = [
    "InputError",
    "NeedsError",
    "__version__",
    "backtest",
    "check",
    "demo",
    "fit",
    "forecast",
    "immunity",
    "init",
    "load",
    "own_model",
    "report",
    "season",
    "weather",
    "weekly",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `needs --help` imports no numerical library.
    if name in __all__:
        return getattr(import_module("needs.api"), name)
    raise AttributeError(f"module 'needs' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
