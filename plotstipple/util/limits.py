"""Sizes past which input is refused before memory is spent on it."""

from plotstipple.util.errors import InputError

MAX_PIXELS = 250_000_000
MAX_DOTS = 20_000_000
MAX_PAGE_MM = 10_000.0
MAX_GRID_CELLS = 400_000_000
MAX_PROFILE_BYTES = 1 << 20


def check_dot_count(n_dots: float) -> None:
    """Refuse a drawing that would have more dots than the limit."""
    if n_dots > MAX_DOTS:
        raise InputError(
            f"This needs about {n_dots:,.0f} dots, and the limit is {MAX_DOTS:,}. "
            "Choose a smaller paper, a wider pen or fewer --dots."
        )


def check_grid_size(n_cells: int) -> None:
    """Refuse a picture so large for its pen that the working grid would not fit in memory."""
    if n_cells > MAX_GRID_CELLS:
        raise InputError(
            f"So fine a dot on so large a page needs a grid of {n_cells:,} cells, and the limit is "
            f"{MAX_GRID_CELLS:,}. Choose a smaller paper or a wider pen."
        )
