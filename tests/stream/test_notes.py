from plotstipple.stream.control import Control, Status


def test_the_latest_notes_are_kept_and_a_watcher_sees_each_once():
    control, seen, n_seen = Control(Status()), [], 0
    for first in range(0, 450, 3):
        control.note(str(first), "", str(first + 1), str(first + 2))
        status = control.status()
        seen += status.notes_after(n_seen)
        n_seen = status.n_notes
        assert status.notes_after(n_seen) == ()
    assert seen == [str(number) for number in range(450)]
    assert status.notes == status.notes_after(0) == tuple(seen[-200:])
