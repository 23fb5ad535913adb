"""usage: main.py KVANT DATA_FOLDER [BENCHMARK...]"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import dashboard
import gate
import growth
import marks
import ordinary
import reports
import robots
from loads import Loads

BENCHMARKS: dict[str, Callable[[Loads], Iterator[str]]] = {
    "peers": reports.peers,
    "scale": reports.scale,
    "market": reports.market,
    "spelt": ordinary.spelt,
    "quik": ordinary.terminals,
    "reruns": ordinary.reruns,
    "grow": ordinary.tenfold,
    "year": ordinary.year,
    "beside": ordinary.market,
    "shapes": robots.shapes,
    "rows": robots.row_events,
    "demo": dashboard.demo,
    "seek": dashboard.seek,
    "live": dashboard.live,
    "fix": gate.resend,
    "stash": gate.behind,
    "warm": dashboard.warm,
    "marks": marks.marks,
    "served": dashboard.served,
    "memory": growth.memory,
    "cache": growth.cache,
    "snap": growth.snapshot,
    "depth": growth.depth,
    "day": growth.exchange,
}


def main() -> None:
    if len(sys.argv) < 3 or not set(sys.argv[3:]) <= BENCHMARKS.keys():
        sys.exit(f"{__doc__}\nbenchmarks: {' '.join(BENCHMARKS)}")
    loads = Loads(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve())
    for name in sys.argv[3:] or BENCHMARKS:
        for line in BENCHMARKS[name](loads):
            print(f"{name:7}{line}", flush=True)


if __name__ == "__main__":
    main()
