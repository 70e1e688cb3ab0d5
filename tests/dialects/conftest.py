from tests.stream.conftest import at_machine, nothing_real, plug  # noqa: F401
