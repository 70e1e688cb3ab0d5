"""An error in reading a journal may pass, so the journal is kept."""

import errno
import os
import shutil
from pathlib import Path

import pytest

from plotstipple.api.plotting.plot import Plot
from plotstipple.stream.journal import store
from plotstipple.util.errors import InputError


@pytest.mark.parametrize("code", [errno.EIO, errno.EACCES, errno.EMFILE, errno.ELOOP])
@pytest.mark.parametrize("name", ["job.json", "progress", "program.txt"])
def test_it_is_not_called_damaged_nor_cleared_away_nor_passed_over(monkeypatch, name, code):
    for plot in ("1-older", "2-latest"):
        folder = store.journals_folder() / plot
        shutil.copytree(Path(__file__).with_name("journal-v1"), folder)
        (folder / "lock").touch()

    def failing(real):
        def call(path, *given, **named):
            if path == folder / name:
                raise OSError(code, os.strerror(code))
            return real(path, *given, **named)

        return call

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", failing(Path.open))
        patch.setattr(Path, "stat", failing(Path.stat))
        with pytest.raises(InputError, match=f"2-latest just now: {os.strerror(code)}. Keep it"):
            Plot.resumed()
        store._delete_finished()
    assert Plot.resumed("2-latest").status().n_finished == 8
