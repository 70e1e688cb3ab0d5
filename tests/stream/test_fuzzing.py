"""Whatever a device says or a journal holds: a result or our own error, and no hang."""

import contextlib
import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plotstipple.api.plotting.plot import Plot
from plotstipple.model.device import load_device
from plotstipple.stream.journal import store
from plotstipple.util.errors import InputError, PlotstippleError
from tests.stream.bench import Bench
from tests.stream.sheets import job_of, read_job

pytestmark = pytest.mark.usefixtures("capped")

VERSION_1 = Path(__file__).with_name("journal-v1")
REPLIES = {
    "grbl-laser": (
        "ok|error:|error:9|ALARM:|Grbl |$32=|$13=1|$100=|[OPT:V,#,#]|[OPT:V,0,0]|$30=|"
        "<Idle,MPos:#,#,#>|<Run,WPos:#,#,WCO:#,#>|<Hold:0,MPos:#,#>|<Alarm,MPos:#,#>|<Door:1,>"
    ),
    "marlin": (
        'ok|ok N|Resend: |rs N|start|wait|X:# Y:# Z:#|echo:Unknown command: "G0"|Error:|'
        "Error:checksum mismatch, Last Line: |FIRMWARE_NAME:|//action:pause|echo:  M204 T"
    ),
    "axidraw-v3": "OK|!8 Err: |#,#||3F|QG,|QS,#,#|QC,|SM|V,EBB Version 3.0.|EBB Version 2.8.",
    "hp7475a": "|#,#,#|#,#,#,#|8|16|24|32|\x11|\x13",
}
NUMBERS = st.sampled_from(["0", "1", "2", "9", "-1", "0.000", "1.5", "999999999", "9" * 40, "nan"])


def replies_like(device):
    def fill(form, numbers, last):
        *heads, tail = form.split("#")
        return "".join(map(str.__add__, heads, numbers)) + tail + last + "\r\n"

    forms = st.sampled_from(REPLIES[device].split("|"))
    lines = st.builds(fill, forms, st.tuples(*[NUMBERS] * 4), st.just("") | NUMBERS)
    return lines.map(str.encode) | st.binary(max_size=12)


@pytest.mark.parametrize("device", REPLIES)
@given(data=st.data())
def test_no_reply_crashes_or_hangs_a_plot(device, data):
    edits = st.tuples(replies_like(device), st.sampled_from(["before", "after", "instead", "ever"]))
    planned = data.draw(st.dictionaries(st.integers(0, 70), edits, min_size=1, max_size=4))
    bench, n_replies = Bench(device), 0

    def tamper(true):
        nonlocal n_replies
        false, place = planned.get(n_replies, (b"", "after"))
        if place == "ever":
            bench.plotter.advance(0.5)
            return false
        n_replies += bool(true)
        forms = {"before": false + true, "after": true + false, "instead": false}
        return forms[place] if true else true

    def lose_patience():
        for _ in range(2):
            bench.plot.halt()

    bench.tamper = tamper
    bench._answer = lambda _: bench.plot.proceed()
    # A machine may well claim to be paused or busy for ever, so the user has to be able to end it.
    bench.when(
        lambda: bench.plotter.now_s > 60 or bench.plot.status().phase == "paused", lose_patience
    )
    bench.run(job_of(device, 5), reconnect_s=0)
    with contextlib.suppress(PlotstippleError):
        bench.plot.check()


@given(
    name=st.sampled_from(["job.json", "progress", "program.txt"]),
    at=st.integers(0, 2500),
    n_cut=st.sampled_from([0, 1, 5, 100, 10**6]),
    junk=st.binary(max_size=6) | st.sampled_from([b"null", b"1e999", b"[" * 9000, b'"', b"-"]),
)
@settings(max_examples=60)
def test_a_damaged_journal_is_refused_or_goes_on_from_the_right_mark(name, at, n_cut, junk):
    folder = store.journals_folder() / "sample"
    shutil.copytree(VERSION_1, folder, dirs_exist_ok=True)
    data = (folder / name).read_bytes()
    (folder / name).write_bytes(data[:at] + junk + data[at + n_cut :])
    with contextlib.suppress(InputError):
        plot = Plot.resumed()
        assert plot.status().n_finished == 8
        assert next(plot.job.program.blocks()) == (VERSION_1 / "program.txt").read_bytes()


WORDS = [
    *("G0", "G1", "G2", "G4", "G20", "G28", "G91", "G92", "G10", "M0", "M3", "M6", "M280", "M117"),
    *("$H", "PU", "PD", "PR", "SC", "IN", "CI", "LB", "SM,", "SP,", "LM,", "HM,", "EM,"),
    *("-1", ".5", "1e9", "99999999999", *"01$NXYZFSPT,;()*%é"),
    *("\n", "\n", "\r", " ", "\x1b.", "; pause: ", "; page from "),
]


@pytest.mark.parametrize("device", [*REPLIES, "grbl-z"])
@given(words=st.lists(st.sampled_from(WORDS), max_size=14), size=st.integers(1, 9))
def test_any_program_is_read_alike_in_any_pieces_or_refused(device, words, size):
    data = "".join(words).encode()
    pieces = [data[at : at + size] for at in range(0, len(data), size)]
    with contextlib.suppress(InputError):
        whole, pieced = (read_job(each, load_device(device), "a") for each in ([data], pieces))
        assert list(whole.program.blocks()) == list(pieced.program.blocks())
