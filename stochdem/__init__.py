"""stochdem: derive, evaluate and cross-check the theory of populations in random environments.

The public names are those of ``stochdem.api``. They load on first use, so that the command line
starts at once.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stochdem.api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    private = name.startswith("_") and name != "__all__"
    if not private and not find_spec(f"{__name__}.{name}"):
        api = import_module(f"{__name__}.api")
        if name == "__all__" or name in api.__all__:
            return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__getattr__("__all__"))
