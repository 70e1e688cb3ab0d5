"""One record is all that a format needs, to appear wherever files are written."""

import json
import subprocess
import sys

from plotstipple.formats import registry

WITH_A_NEW_FORMAT = """
import contextlib, json, pathlib, sys, types

# The one new module, and the one new line in the table.
writer = sys.modules["plotstipple.formats.tally"] = types.ModuleType("tally")
writer.write = lambda drawing, file, options: file.write(b"%d" % drawing.n_dots)
line = 'FileFormat("Tally", "A count", (".tally",), "text/plain", "dots", "tally"),'
source = pathlib.Path(sys.argv[1]).read_text().replace("FORMATS = (", f"FORMATS = ({line}")
table = sys.modules["plotstipple.formats.registry"] = types.ModuleType("registry")
table.__package__ = "plotstipple.formats"
table.__name__ = "plotstipple.formats.registry"
exec(source, vars(table))

from plotstipple.cli import main
from plotstipple.studio.editor import state_json

for command in sys.argv[2:]:
    with contextlib.suppress(SystemExit):
        main(command.split())
print(json.dumps(state_json.catalogue()["formats"][0]))
"""


def test_no_suffix_belongs_to_two_formats():
    suffixes = [s for each in registry.FORMATS for s in each.suffixes + each.read_aliases]
    assert len(set(suffixes)) == len(suffixes)


def test_a_new_record_reaches_the_commands_the_help_and_the_studio(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n5,5\n9,9\n20,7\n")
    commands = [
        "export a.csv --keep-order -o a.tally -o a.gcode",
        "simulate a.gcode --device grbl-servo -o b.tally",
        "make --help",
        "simulate --help",
    ]
    arguments = [sys.executable, "-c", WITH_A_NEW_FORMAT, registry.__file__, *commands]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert [(tmp_path / name).read_text() for name in ("a.tally", "b.tally")] == ["3", "3"]
    assert done.stdout.count(".tally") == 3
    assert json.loads(done.stdout.splitlines()[-1])["label"] == "Tally"
