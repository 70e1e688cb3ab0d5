"""A drawing: a page and its layers of marks. All stages take or return one."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from plotstipple.model.marks import Marks
from plotstipple.model.page import Frame, Page
from plotstipple.model.pen import Pen


@dataclasses.dataclass(frozen=True, eq=False)
class Layer:
    """All that one pen draws."""

    pen: Pen
    marks: Marks


@dataclasses.dataclass(frozen=True, eq=False)
class Drawing:
    """A page and its layers, in plot order.

    Attributes:
        frame: Where the picture lies on the page, if the drawing was made from one.
        settings: The options that it was made with, as plain JSON values.
        attachments: The files that it was made from, by name. The picture is `source`.
    """

    page: Page
    layers: tuple[Layer, ...]
    frame: Frame | None = None
    settings: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    attachments: Mapping[str, bytes] = dataclasses.field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "layers", tuple(self.layers))

    @property
    def pens(self) -> tuple[Pen, ...]:
        """The pen of each layer that has marks."""
        return tuple(layer.pen for layer in self.layers if len(layer.marks))

    @property
    def n_dots(self) -> int:
        """The number of dots of all pens."""
        return sum(layer.marks.n_dots for layer in self.layers)

    @property
    def n_lifts(self) -> int:
        """How often a pen comes off the paper."""
        return sum(len(layer.marks) for layer in self.layers)

    @property
    def travel_mm(self) -> float:
        """The distance that raised pens cover between their marks."""
        return sum((layer.marks.travel_mm() for layer in self.layers), 0.0)
