"""Keeps out modules that our libraries import and we never use: a node has no memory to spare."""

import importlib
import os
import sys
from functools import partial
from types import ModuleType
from typing import Any


class OnFirstUse(ModuleType):
    """Stands for the module of its name, and imports it when it is first needed."""

    def __getattr__(self, name: str) -> Any:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(importlib.import_module(self.__name__), name)

    def call(self, function: str, *args: Any, **kwargs: Any) -> Any:
        return self.__getattr__(function)(*args, **kwargs)


def travel_light() -> None:
    """Before pydantic and paho are imported. One would look for plugins, and the other for a proxy."""
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    _put_off("urllib.request")
    _put_off("importlib.metadata", "entry_points")


def _put_off(name: str, *functions: str) -> None:
    """`functions` may be imported by name, and bring in the module only when called."""
    if name in sys.modules:
        return
    stand_in = sys.modules[name] = OnFirstUse(name)
    for function in functions:
        setattr(stand_in, function, partial(stand_in.call, function))
    # Every `from ... import` asks for this.
    stand_in.__path__ = []
    package, _, module = name.partition(".")
    setattr(importlib.import_module(package), module, stand_in)
