"""The manual's generated tables say what the code declares."""

import runpy
from pathlib import Path

BUILD = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "build_reference.py"))


def test_every_reference_table_is_shown_once_and_is_up_to_date():
    shown = []
    for path in BUILD["PAGES"]:
        page = path.read_text(encoding="utf-8")
        assert page == BUILD["with_current_tables"](page), "Run: python docs/build_reference.py"
        shown += [found[2] for found in BUILD["MARKERS"].finditer(page)]
    assert sorted(shown) == sorted(BUILD["TABLES"])
