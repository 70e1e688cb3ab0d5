"""Rewrite the tables of settings in methods.md: python docs/method_settings.py"""

import re
from pathlib import Path

from plotstipple.place.registry import find_method
from plotstipple.util.settings import SettingInfo, describe

PAGE = Path(__file__).with_name("methods.md")


def with_current_tables(page: str) -> str:
    """Fill in each `<details>` that is the settings of a method."""
    pattern = r"(?s)(<details><summary>Settings of (\w+)</summary>).*?</details>"
    return re.sub(pattern, lambda found: f"{found[1]}\n\n{_table(found[2])}\n\n</details>", page)


def _table(method: str) -> str:
    rows = [
        f"| `{info.name}` | {_default(info)} | {_takes(info)} | {info.help} |"
        for info in describe(find_method(method).settings)
    ]
    return "\n".join(["| Setting | Default | Takes | Meaning |", "|---|---|---|---|", *rows])


def _default(info: SettingInfo) -> str:
    if info.default is None or info.default == ():
        return ""
    return f"{info.default:g}" if info.kind is float else str(info.default).lower()


def _takes(info: SettingInfo) -> str:
    if info.low is not None:
        return f"{info.low:g} to {info.high:g}"
    kind = info.kind.__args__[0] if info.is_repeated else info.kind
    if kind is Path:
        return "files" if info.is_repeated else "a file"
    return "true, false" if kind is bool else ", ".join(kind.__args__)


if __name__ == "__main__":
    page = with_current_tables(PAGE.read_text(encoding="utf-8"))
    PAGE.write_text(page, encoding="utf-8", newline="\n")
