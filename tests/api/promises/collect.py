"""All that programs may be written against, in sections that can be collected alone."""

import contextlib
import os
import tempfile
from unittest import mock

from tests.api.promises import commands, declared, studio

SECTIONS = {
    "python": declared.python_facts,
    "command": declared.command_facts,
    "setting": declared.setting_facts,
    "environment": declared.environment_facts,
    "list": commands.listing_facts,
    "job": commands.job_facts,
    "accepted": commands.refusal_facts,
    "route": studio.route_facts,
    "answer": studio.answer_facts,
}


def collect_facts(*sections):
    """Return the facts of some sections, or of all. Each is run in an empty folder and home."""
    facts = set()
    for section in sections or SECTIONS:
        with (
            tempfile.TemporaryDirectory() as folder,
            contextlib.chdir(folder),
            mock.patch.dict(os.environ, PLOTSTIPPLE_HOME=f"{folder}/home"),
        ):
            facts |= SECTIONS[section]()
    return facts
