"""A cached kernel is used until something that it compiled in has changed, and no longer."""

import ast
import importlib
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from plotstipple.util import kernel_cache
from tests.api.promises.private import read_sources

ROOT = Path(__file__).parents[2]
SOURCES = {
    "__init__": "",
    "constants": """
import collections
import numpy as np
STEP = 1
OFFSET = 20
TABLE = np.full(2000, 300)
UNUSED = 5
Pair = collections.namedtuple("Pair", "first second")
""",
    "helpers": """
import numba
from plotstipple.util.kernels import inlined
from toy.constants import STEP

@numba.njit
def deepest(x):
    return x + 4000

@inlined
def helper(x, scale=1):
    return deepest(x) * scale + STEP
""",
    "loops": """
from plotstipple.util.kernels import kernel
from toy import constants
from toy.constants import TABLE
from toy.helpers import helper

@kernel
def total(pair):
    return helper(pair.first) + constants.OFFSET + TABLE[1000]
""",
}


class Toy:
    """A package of kernels, imported afresh for each run."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, source in SOURCES.items():
            (folder / f"{name}.py").write_text(source)

    def edit(self, name, old, new):
        path = self.folder / f"{name}.py"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def run(self):
        """Return the kernel's result, and whether it came from the cache."""
        kernel_cache._hash_sources.cache_clear()
        try:
            loops = importlib.import_module("toy.loops")
            return loops.total(loops.constants.Pair(0, 50000)), bool(loops.total.stats.cache_hits)
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
                del sys.modules[name]


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return Toy(tmp_path / "toy")


def test_each_change_in_another_file_reaches_the_kernel(toy):
    assert toy.run() == (4321, False)
    for *edit, result in [
        ("constants", "STEP = 1", "STEP = 2", 4322),
        ("constants", "OFFSET = 20", "OFFSET = 30", 4332),
        ("constants", "UNUSED = 5", "TABLE[1000] = 400", 4432),
        ("helpers", "x + 4000", "x + 5000", 5432),
        ("helpers", "scale=1", "scale=2", 10432),
    ]:
        toy.edit(*edit)
        assert toy.run() == (result, False), edit
    assert toy.run() == (10432, True)


def test_the_fields_of_an_argument_count_too(toy):
    script = "from toy.loops import *; print(total(constants.Pair(0, 50000)))"
    toy.run()
    toy.edit("constants", "first second", "second first")
    # In a process of its own, since numba tells named tuples apart by their names.
    environment = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": ""}
    words = [sys.executable, "-B", "-c", script]
    assert int(subprocess.check_output(words, cwd=toy.folder.parent, env=environment)) == 54321


def test_an_unrelated_edit_compiles_nothing(toy):
    toy.run()
    toy.edit("constants", "UNUSED = 5", "UNUSED = 6")
    toy.edit("helpers", "import numba", "import numba\n# A comment that moves every line.")
    assert toy.run() == (4321, True)


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache by XDG_CACHE_HOME")
def test_an_upgrade_of_a_read_only_install_renews_the_users_cache(toy, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    (toy.folder / "__pycache__").touch()  # Not even root can make the folder now.
    assert [toy.run(), toy.run()] == [(4321, False), (4321, True)]
    assert list((tmp_path / "user").rglob("loops.total*"))
    toy.edit("constants", "STEP = 1", "STEP = 2")
    assert toy.run() == (4322, False)


def test_a_file_cut_short_is_compiled_again(toy):
    toy.run()
    (path,) = toy.folder.rglob("loops.total*")
    path.write_bytes(path.read_bytes()[:500])
    assert [toy.run(), toy.run()] == [(4321, False), (4321, True)]


def test_a_numba_with_other_private_names_is_still_never_stale(toy, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_replace_storage", lambda dispatcher: dispatcher.renamed)
    assert [toy.run(), toy.run()] == [(4321, False), (4321, True)]
    toy.edit("constants", "STEP = 1", "STEP = 2")
    assert toy.run() == (4322, False)


def fingerprint_all_kernels():
    found = {}
    for name, source in read_sources().items():
        if "kernel\ndef " in source:
            values = vars(importlib.import_module(name)).items()
            kernels = ((key, each) for key, each in values if numba.extending.is_jitted(each))
            found |= {f"{name}.{key}": kernel_cache.fingerprint(each) for key, each in kernels}
    return found


def test_every_kernel_has_the_same_fingerprint_in_another_process():
    script = "from tests.util.test_kernel_cache import *; print(fingerprint_all_kernels())"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert len(ours := fingerprint_all_kernels()) > 50
    assert ours == ast.literal_eval(printed)
