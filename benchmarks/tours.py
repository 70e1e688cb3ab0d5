"""Tour length and ordering time on TSPLIB, beside vpype's `linesort`, and growth to a million dots.

    python -m benchmarks.tours FOLDER

FOLDER holds any of pr2392.tsp, fnl4461.tsp, usa13509.tsp and d15112.tsp, from G. Reinelt's TSPLIB.
Each side is timed on its sort alone, warm, with the points already in memory.
"""

import argparse
import functools
import json
import subprocess
from pathlib import Path

import numpy as np
import skimage.data

from benchmarks.harness import best_seconds, peer, report
from plotstipple.model.marks import Marks
from plotstipple.route.order import closed_tour, order_marks
from plotstipple.util.arrays import Floats

OPTIMA = {"pr2392": 378_032, "fnl4461": 182_566, "usa13509": 19_982_859, "d15112": 1_573_084}
# For each effort: per cent above the optimum, and time as a multiple of linesort's.
EFFORTS = ("low", "normal", "high")

# Runs in the peers' environment. The points are shuffled before they get here, since linesort
# keeps an order that is better than its own, and pr2392 is listed in its optimal order.
LINESORT = """
import inspect, json, sys, time
import vpype, vpype_cli

linesort = inspect.unwrap(vpype_cli.linesort.callback)
points = [complex(x, y) for x, y in json.load(sys.stdin)]
times = []
for _ in range(3):
    lines = vpype.LineCollection([[point, point] for point in points])
    start = time.perf_counter()
    lines = linesort(lines, no_flip=False, two_opt=False, passes=1)
    times.append(time.perf_counter() - start)
json.dump([min(times), [[line[0].real, line[0].imag] for line in lines]], sys.stdout)
"""


def read_points(path: Path) -> Floats:
    table = path.read_text().split("NODE_COORD_SECTION")[1].removesuffix("\n").removesuffix("EOF")
    return np.loadtxt(table.splitlines(), usecols=(1, 2))


def per_cent_above(optimum: int, tour_xy: Floats) -> float:
    """Measure a closed tour as TSPLIB does, with each edge rounded to a whole number."""
    lengths = np.linalg.norm(tour_xy - np.roll(tour_xy, 1, axis=0), axis=1)
    return 100 * (np.floor(lengths + 0.5).sum() / optimum - 1)


def run_linesort(xy: Floats) -> tuple[float, Floats]:
    answer = subprocess.check_output(
        [peer("python"), "-c", LINESORT], input=json.dumps(xy.tolist()), text=True
    )
    seconds, tour_xy = json.loads(answer)
    assert len(tour_xy) == len(xy)
    return seconds, np.array(tour_xy)


def compare_on(path: Path) -> None:
    name, optimum = path.stem, OPTIMA[path.stem]
    xy = np.random.default_rng(0).permutation(read_points(path))
    peer_seconds, peer_xy = run_linesort(xy)
    report(f"{name}, linesort: % above the optimum", per_cent_above(optimum, peer_xy))
    report(f"{name}, linesort: seconds", peer_seconds)
    for effort in EFFORTS:
        tour = functools.partial(closed_tour, xy, effort=effort)
        excess = per_cent_above(optimum, xy[tour()])
        report(f"{name}, {effort}: % above the optimum", excess)
        ratio = best_seconds(tour) / peer_seconds
        report(f"{name}, {effort}: time as a multiple of linesort's", ratio)


def seconds_per_dot(n_dots: int) -> float:
    """Time `order_marks` on random dots that are as unevenly dense as a photo is dark."""
    darkness = 255.0 - skimage.data.camera()
    random = np.random.default_rng(0)
    pixels = random.choice(darkness.size, n_dots, p=darkness.ravel() / darkness.sum())
    xy = np.column_stack(np.unravel_index(pixels, darkness.shape)) + random.random((n_dots, 2))
    marks = Marks.from_dots(xy, 0.5)
    return best_seconds(lambda: order_marks(marks)) / n_dots


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the folder of TSPLIB files")
    folder = parser.parse_args().folder
    paths = [path for name in OPTIMA if (path := folder / f"{name}.tsp").exists()]
    if not paths:
        parser.error(f"{folder} has none of {', '.join(f'{name}.tsp' for name in OPTIMA)}")
    for path in paths:
        compare_on(path)
    small, large = seconds_per_dot(100_000), seconds_per_dot(1_000_000)
    report("Ordering 100,000 dots: microseconds a dot", small * 1e6)
    report("Ordering 1,000,000 dots: microseconds a dot", large * 1e6)
    report("Ordering: time per dot at 1,000,000 over that at 100,000", large / small)


if __name__ == "__main__":
    main()
