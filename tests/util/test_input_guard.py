import os
import stat
import sys

import pytest

from plotstipple.util.errors import InputError
from plotstipple.util.files import atomic_write, check_writable, read_bytes
from plotstipple.util.input_guard import protect_inputs

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Links and modes differ there.")


def replace(path):
    with atomic_write(path) as file:
        file.write(b"new")


@pytest.fixture
def source(tmp_path):
    (tmp_path / "in.png").write_bytes(b"old")
    return tmp_path / "in.png"


@posix_only
@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("write", [replace, check_writable])
def test_an_input_is_not_written_under_any_name(source, link, write):
    link(source, alias := source.with_name("out.png"))
    with protect_inputs():
        read_bytes(source, max_bytes=9)
        with pytest.raises(InputError, match=r"out\.png is also being read as .*in\.png"):
            write(alias)
    assert source.read_bytes() == b"old"


def test_an_output_is_refused_even_if_it_is_read_later(source):
    with protect_inputs():
        check_writable(source)
        with pytest.raises(InputError, match="is also being read"):
            read_bytes(source, max_bytes=9)


def test_our_own_state_may_be_updated_but_not_named_as_an_output(user_home):
    replace(state := user_home / "state.json")
    with protect_inputs():
        read_bytes(state, max_bytes=9)
        with pytest.raises(InputError, match="is also being read"):
            check_writable(state)
        replace(state)


def test_a_program_may_save_over_what_it_loaded(source):
    with protect_inputs():
        read_bytes(source, max_bytes=9)
    replace(source)
    assert source.read_bytes() == b"new"


@posix_only
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755, 0o440])
def test_a_replaced_file_keeps_its_mode(source, mode):
    source.chmod(mode)
    (link := source.with_name("link.png")).symlink_to(source)
    for name in (source, link):
        replace(name)
        assert (stat.S_IMODE(source.stat().st_mode), source.read_bytes()) == (mode, b"new")
