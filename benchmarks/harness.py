"""What the benchmarks share: timing calls and commands, peers, and the table of results."""

import dataclasses
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

PLOTSTIPPLE = (sys.executable, "-m", "plotstipple")


@dataclasses.dataclass(frozen=True)
class Cost:
    """The wall time and peak resident memory of a command."""

    seconds: float
    peak_mb: float


def peer(program: str) -> str:
    """Return the path of a program in the peers' own environment."""
    path = Path(os.environ.get("PLOTSTIPPLE_PEERS", ".venv-peers"), "bin", program).absolute()
    if not path.exists():
        raise SystemExit(f"There is no {path}. docs/benchmarks.md says how to install the peers.")
    return str(path)


def best_seconds(call: Callable[[], object], repeats: int = 3) -> float:
    """Return the shortest of several runs, which leaves out compiling."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def command_cost(command: Sequence[object], repeats: int = 1, **popen: object) -> Cost:
    """Run a command, and return the cost of its fastest run."""
    costs = []
    for _ in range(repeats):
        with tempfile.TemporaryFile() as log:
            start = time.perf_counter()
            process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, **popen)
            _, status, usage = os.wait4(process.pid, 0)
            costs.append(Cost(time.perf_counter() - start, usage.ru_maxrss / 1024))
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode:
                log.seek(0)
                raise SystemExit(f"{command} failed:\n{log.read().decode(errors='replace')}")
    return min(costs, key=lambda cost: cost.seconds)


def report(what: str, value: float) -> None:
    """Print one figure."""
    print(f"{what:<68} {value:>10.4g}", flush=True)
