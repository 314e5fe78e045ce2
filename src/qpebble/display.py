"""Lets lower layers offer an HTML form of their objects without importing the views."""

from collections.abc import Callable
from typing import Any

renderers: dict[str, Callable[[Any], str]] = {}
"""Filled by the package's top level: `notebook` for Jupyter, and `replay` for a hunt's page."""


class Displayable:
    """Base of the objects that show themselves in Jupyter."""

    def _repr_html_(self) -> str:
        return renderers["notebook"](self)
