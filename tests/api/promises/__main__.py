"""Rewrite added.txt with all that the code offers beyond released.txt.

python -m tests.api.promises

With --release, first move it all to released.txt, which nothing else may change.
"""

import sys

from tests.api.promises import facts
from tests.api.promises.collect import collect_facts

present, released = collect_facts(), facts.read(facts.RELEASED)
if breaks := facts.find_breaks(released, present):
    sys.exit("\n".join(["Programs rely on what this changes:", *breaks]))
if sys.argv[1:] == ["--release"]:
    facts.write(facts.RELEASED, released := present)
facts.write(facts.ADDED, present - released)
