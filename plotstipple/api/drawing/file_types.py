"""The file formats, for the CLI and the studio. `--help` loads this, so it imports little."""

from plotstipple.formats.registry import FORMATS
from plotstipple.formats.registry import STIPPLE as STIPPLE
from plotstipple.formats.registry import SVG as SVG
from plotstipple.formats.registry import find_format as find_format
from plotstipple.util.errors import join_words

# Suffixes, as help texts list them.
WRITABLE = " ".join(each.suffix for each in FORMATS)
READABLE = join_words([each.suffix for each in FORMATS if each.reader], "or")
PICTURES = join_words([each.suffix for each in FORMATS if each.content == "picture"], "or")
DOT_LISTS = join_words([each.suffix for each in FORMATS if each.content == "dots"], "or")


def is_dot_list(suffix: str) -> bool:
    """Tell whether files with this suffix hold only a list of dots."""
    return (found := find_format(suffix)) is not None and found.content == "dots"
