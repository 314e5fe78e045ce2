"""Lets lower layers show their objects and their progress without importing the views."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

renderers: dict[str, Callable[[Any], str]] = {}
"""Filled by the package's top level: `notebook` for Jupyter, and `replay` for a hunt's page."""

progress_bars: dict[str, Callable[[str], AbstractContextManager[Callable[[float], None]]]] = {}
"""Likewise: `terminal` takes a label, and gives a function to call with the share done."""


class Displayable:
    """Base of the objects that show themselves in Jupyter."""

    def _repr_html_(self) -> str:
        return renderers["notebook"](self)
