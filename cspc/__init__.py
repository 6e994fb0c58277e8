"""A constraint-model compiler. The names in `__all__` are the public API for stating and solving models."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cspc.api.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        # Loaded on first use, since the command line passes through this module on every start.
        if name != "__all__" and (name.startswith("_") or "." in name or find_spec(f"cspc.{name}")):
            raise AttributeError(f"module 'cspc' has no attribute '{name}'")
        return getattr(import_module("cspc.api.public"), name)
