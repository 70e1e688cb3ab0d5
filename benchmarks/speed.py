"""The whole `make` command beside plotline and inksep; its growth; and its start-up."""

import os
import tempfile
from pathlib import Path

import plotstipple
from benchmarks.harness import PLOTSTIPPLE, Cost, command_cost, peer, report
from benchmarks.photos import photo
from benchmarks.tone import plotline_command

PHOTO = "camera.png"
DOTS_AT_100_MM = 26_500
ROUNDS = 5


def side_mm(n_dots: int) -> float:
    return round(100 * (n_dots / DOTS_AT_100_MM) ** 0.5, 1)


def ours(n_dots: int, svg: Path, repeats: int = 3, **popen: object) -> Cost:
    """Draw at the photo's own tone, on the page that takes about `n_dots` dots."""
    page = ("--paper", f"{side_mm(n_dots)}x{side_mm(n_dots)}mm", "--margin", 0)
    return command_cost([*PLOTSTIPPLE, "make", photo(PHOTO), *page, "-o", svg], repeats, **popen)


def race(n_dots: int, name: str, command: list[object], svg: Path) -> None:
    """The two take turns, since a shared computer's speed drifts."""
    rounds = [
        (ours(n_dots, svg, 1).seconds, command_cost(command, cwd=svg.parent).seconds)
        for _ in range(ROUNDS)
    ]
    our_s, their_s = map(min, zip(*rounds, strict=True))
    report(f"{n_dots:,} dots: s", our_s)
    report(f"{n_dots:,} dots: {name}'s time / ours", their_s / our_s)


def main(folder: Path) -> None:
    svg = folder / "drawing.svg"
    report("--help: s", command_cost([*PLOTSTIPPLE, "--help"], 5).seconds)
    cold = ours(26_500, svg, 1, env=os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")})
    report("First run, with its compile: s", cold.seconds)

    race(26_500, "plotline", plotline_command(PHOTO, 26_500, svg), svg)
    inksep = [
        *(peer("inksep"), photo(PHOTO), svg, "--stipples", 200_000, "--generations", 30),
        *("--min-dot", 0.5, "--dot-range", 0, "--dpi", 512 * 25.4 / side_mm(200_000)),
        "--no-preview",
    ]
    race(200_000, "inksep", inksep, svg)

    tenth, million = ours(100_000, svg), ours(1_000_000, svg, 2)
    report("A million dots: s", million.seconds)
    report("A million dots: time per dot / that at 100,000", million.seconds / tenth.seconds / 10)
    report("A million dots: peak MB", million.peak_mb)
    report("A million dots: SVG bytes per dot", svg.stat().st_size / plotstipple.load(svg).n_dots)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
