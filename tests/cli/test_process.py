"""What only a real process shows: imports, locales and signals."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def python(*words, **environment):
    return subprocess.run(
        [sys.executable, *map(str, words)],
        env=os.environ | environment,
        cwd=ROOT,
        capture_output=True,
        check=True,
    )


@pytest.mark.parametrize("words", [["--help"], ["make", "--help"]])
def test_help_loads_nothing_heavy(words):
    run = python("-X", "importtime", "-m", "plotstipple", *words)
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.decode().splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numba", "scipy", "numpy"}


def test_a_warm_run_does_not_start_the_compiler(photo, tmp_path):
    def numba_modules(*words):
        lines = python("-X", "importtime", *words).stderr.decode().splitlines()
        names = (line.rpartition("|")[2].strip() for line in lines)
        return {name for name in names if name.startswith("numba.")}

    # The compiler is whatever numba imports for a first compile, under any name.
    cold = numba_modules("-c", "import numba; numba.njit(lambda: 1)()")
    compiler = cold - numba_modules("-c", "import numba")
    assert len(compiler) > 20
    words = ("-m", "plotstipple", "make", photo, "--paper", "90x70", "-o", tmp_path / "a.svg")
    python(*words)
    loaded = numba_modules(*words)
    assert loaded
    assert len(compiler & loaded) < len(compiler) / 2


def test_locale_and_threads_do_not_change_a_byte(photo, tmp_path):
    worlds = {
        "a": {
            "LC_ALL": "C",
            "PYTHONUTF8": "0",
            "PYTHONCOERCECLOCALE": "0",
            "NUMBA_NUM_THREADS": "1",
        },
        "b": {"LC_ALL": "de_DE.UTF-8", "TZ": "Asia/Tokyo", "NUMBA_NUM_THREADS": "3"},
    }
    suffixes = (".svg", ".pdf", ".png", ".csv", ".gcode", ".stipple")
    for name, world in worlds.items():
        outputs = [f"--output={tmp_path / name}{suffix}" for suffix in suffixes]
        python("-m", "plotstipple", "make", photo, "--paper", "90x70", *outputs, **world)
    for suffix in suffixes:
        assert (tmp_path / f"a{suffix}").read_bytes() == (tmp_path / f"b{suffix}").read_bytes(), (
            suffix
        )


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_a_first_run_explains_its_wait_and_ctrl_c_ends_it_cleanly(photo, tmp_path):
    output = tmp_path / "art" / "a.svg"
    output.parent.mkdir()
    with subprocess.Popen(
        [sys.executable, "-m", "plotstipple", "make", photo, "-o", output],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cold")},
        cwd=ROOT,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "compiling" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.stderr.read().strip() == "Stopped."
    assert process.returncode == 130
    assert not list(output.parent.iterdir())
