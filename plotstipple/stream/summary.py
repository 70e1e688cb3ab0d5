"""What is known of a whole program before it is streamed."""

import dataclasses


@dataclasses.dataclass(frozen=True)
class ProgramSummary:
    """Totals and bounds from one pass over the program. Journals store the fields by name.

    Attributes:
        work_s: The last state's `work_s`.
        ink_ends_at: The offset from which nothing more is drawn.
        box_mm: The least X and Y and the greatest X and Y that are drawn on; None if unknown.
        home_command: The command with which it homes before it draws, if any.
        lights_at_rest: Whether it burns under M3, with which a standing beam stays lit.
    """

    n_marks: int = 0
    n_pauses: int = 0
    work_s: float = 0.0
    ink_ends_at: int = 0
    box_mm: tuple[float, float, float, float] | None = None
    home_command: str = ""
    lights_at_rest: bool = False
