"""Help as plain text under headings. Typer offers only cramped boxes, or no headings."""

from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand, TyperGroup

_MAX_NAME_CHARS = 26


def _write_sections(formatter: Any, rows: Iterable[tuple[str, str, str]]) -> None:
    sections: dict[str, list[tuple[str, str]]] = {}
    for heading, name, text in rows:
        sections.setdefault(heading, []).append((name, text))
    for heading, pairs in sections.items():
        with formatter.section(heading):
            formatter.write_dl(pairs, col_max=_MAX_NAME_CHARS)


def _row(parameter: Any) -> tuple[str, str, str]:
    if parameter.param_type_name == "argument":
        return "Arguments", parameter.metavar or parameter.name.upper(), parameter.help or ""
    name = ", ".join([*sorted(parameter.opts, key=len), *parameter.secondary_opts])
    if not parameter.is_flag:
        name += f" {parameter.metavar or 'VALUE'}"
    return getattr(parameter, "rich_help_panel", None) or "Options", name, parameter.help or ""


class PlainCommand(TyperCommand):
    """A command whose flags are listed by their panel."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        shown = (each for each in self.get_params(ctx) if not getattr(each, "hidden", False))
        _write_sections(formatter, map(_row, shown))


class PlainGroup(TyperGroup):
    """A group whose commands are listed by their panel."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        commands: dict[str, Any] = dict(self.commands)
        rows = [
            (_panel(command), name, (command.help or "").partition("\n")[0])
            for name, command in commands.items()
        ]
        _write_sections(formatter, [*rows, *map(_row, self.get_params(ctx))])


def _panel(command: Any) -> str:
    return command.rich_help_panel if isinstance(command.rich_help_panel, str) else "Commands"
