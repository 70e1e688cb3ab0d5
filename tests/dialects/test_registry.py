"""All that a firmware needs is found through its record."""

import ast
import subprocess
import sys
import typing
from pathlib import Path

import pytest

import plotstipple
from plotstipple.dialects.registry import DIALECT_NAMES, find_dialect
from plotstipple.model.device import DialectName, load_device

PACKAGE = Path(plotstipple.__file__).parent
MAY_NAME_DIALECTS = (PACKAGE / "dialects", PACKAGE / "simulate" / "firmware")


def lines_that_test_a_name(source):
    """Where a `dialect` is compared with a literal or a constant, matched, or used as a key."""

    def is_dialect(node):
        return getattr(node, "attr", getattr(node, "id", "")) == "dialect"

    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Compare(left, _, others) if sum(map(is_dialect, [left, *others])) == 1:
                yield node.lineno
            case ast.Match(subject) | ast.Subscript(slice=subject) if is_dialect(subject):
                yield node.lineno


@pytest.mark.parametrize(
    "source", ["d.dialect == 'grbl'", "dialect not in NAMES", "TABLE[job.device.dialect]"]
)
def test_a_test_of_a_name_is_found(source):
    assert list(lines_that_test_a_name(source)) == [1]


def test_no_other_module_tests_a_name():
    found = [
        f"{path.relative_to(PACKAGE)}:{line}"
        for path in PACKAGE.rglob("*.py")
        if not any(map(path.is_relative_to, MAY_NAME_DIALECTS))
        if "dialect" in (source := path.read_text(encoding="utf-8"))
        for line in lines_that_test_a_name(source)
    ]
    assert found == []


@pytest.mark.parametrize("name", typing.get_args(DialectName))
def test_each_name_in_a_device_file_has_a_record_and_an_example(name):
    assert name in DIALECT_NAMES
    assert load_device(find_dialect(name).example_device).dialect == name


def test_a_device_imports_only_its_own_dialect():
    code = (
        "import sys; from plotstipple.model.device import load_device; "
        "load_device('grbl-servo'); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    records = [name for name in DIALECT_NAMES if f"plotstipple.dialects.{name}" in modules]
    assert records == ["grbl"]
    assert not {"serial", "numba"}.intersection(modules)
