import pytest

from plotstipple.util.errors import PlotstippleError
from plotstipple.util.files import atomic_write


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), PlotstippleError)],
)
def test_a_failed_write_keeps_the_old_file_and_leaves_no_other(tmp_path, failure, seen):
    path = tmp_path / "art" / "out.svg"
    path.parent.mkdir()
    path.write_text("old")
    with pytest.raises(seen), atomic_write(path) as file:
        file.write(b"half")
        raise failure
    assert [(each.name, each.read_text()) for each in path.parent.iterdir()] == [("out.svg", "old")]
