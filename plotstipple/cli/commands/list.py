from typing import Annotated, Any

import typer

from plotstipple.cli import console, flags
from plotstipple.model.profiles import ProfileKind
from plotstipple.util.errors import unknown_choice

PANEL = "Draw"

_PROFILES: dict[str, ProfileKind] = {
    "pens": "pen",
    "papers": "paper",
    "styles": "style",
    "devices": "device",
}
_TOPICS = ("methods", *_PROFILES, "ports")


def command(
    topic: Annotated[str, typer.Argument(metavar="|".join(_TOPICS))],
    name: Annotated[
        str | None, typer.Argument(help="Show only this one; for a method, with its settings.")
    ] = None,
    as_json: flags.AsJson = False,
) -> None:
    """Show the methods, pens, papers, styles, devices or ports."""
    entries = _entries(topic.lower())
    if name is not None:
        by_name = {entry["name"].lower(): entry for entry in entries}
        if name.lower() not in by_name:
            raise unknown_choice(topic.removesuffix("s"), name, by_name)
        entries = [by_name[name.lower()]]
    if as_json:
        console.print_json(entries)
    elif not entries:
        console.say(f"There are no {topic}.")
    elif name is not None and "settings" in entries[0]:
        console.say(entries[0]["description"])
        console.print_table(
            ("--set", "default", "values", "meaning"), map(_setting_row, entries[0]["settings"])
        )
    else:
        columns = [key for key in entries[0] if key != "settings"]
        console.print_table(columns, ([_cell(entry[key]) for key in columns] for entry in entries))
        if topic == "methods":
            console.say("For a method's settings: plotstipple list methods NAME")


def _entries(topic: str) -> list[dict[str, Any]]:
    from plotstipple.api.drawing import catalogue

    if topic in _PROFILES:
        return catalogue.list_profiles(_PROFILES[topic])
    if topic == "methods":
        return catalogue.list_methods()
    if topic == "ports":
        from plotstipple.api.plotting.ports import list_ports

        return list_ports()
    raise unknown_choice("list", topic, _TOPICS)


def _setting_row(entry: dict[str, Any]) -> list[str]:
    values = ", ".join(map(str, entry["choices"]))
    if entry["low"] is not None and entry["high"] is not None:
        values = f"{entry['low']:g} to {entry['high']:g}"
    return [entry["name"], _cell(entry["default"]), values, entry["help"]]


def _cell(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_cell, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
