"""Lets results, plans and codes show themselves in Jupyter without importing the views."""

from collections.abc import Callable
from typing import ClassVar


class Displayable:
    """Base of objects with an HTML form. The package's top level supplies the renderer."""

    _render: ClassVar[Callable[[object], str] | None] = None

    def _repr_html_(self) -> str | None:
        return Displayable._render(self) if Displayable._render else None
