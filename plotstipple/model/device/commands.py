"""Checking the commands that a device file adds to programs."""

import re

from plotstipple.util.errors import InputError, quote

_MAX_CHARACTERS = 70


def check_commands(key: str, commands: tuple[str, ...]) -> None:
    """Refuse text that a firmware could take for more than one plain command."""
    for command in commands:
        if len(command) > _MAX_CHARACTERS or not re.fullmatch(
            r"[A-Za-z$][\w ,.=$+-]*", command, re.A
        ):
            raise InputError(
                f"{key}: {quote(command)} is not a plain command. Use up to {_MAX_CHARACTERS} "
                "letters, digits and signs, with no comment."
            )
