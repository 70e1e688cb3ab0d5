import sys

from plotstipple.simulate import compiling


def test_a_numba_without_the_private_options_is_not_given_them(monkeypatch):
    assert compiling._supported_options(nogil=True, no_such_option=True) == {"nogil": True}
    monkeypatch.setitem(sys.modules, "numba.core.cpu", None)
    assert (
        compiling.subkernel(lambda: 0)
        .targetoptions.keys()
        .isdisjoint({"_nrt", "no_cpython_wrapper"})
    )
