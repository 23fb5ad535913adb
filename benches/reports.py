"""`kvant report` with nothing cached: against its peers, as the load grows, and on the exchange's own formats."""

import gzip
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import duckdb
import polars as pl

from loads import COLUMNS, DAY, SCAN, Loads, log_of

ROUNDS = 15


@dataclass
class Cost:
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.3f} s, {self.megabytes:.0f} MB"


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def report(loads: Loads, desk: Path, *logs: Path, cached: bool = False) -> Cost:
    """The whole process. GNU time starts it, since a child's peak memory includes its parent's."""
    if not cached:
        loads.forget()
    peak = loads.folder / "peak"
    command = [
        "time",
        "-f",
        "%M",
        "-o",
        str(peak),
        str(loads.kvant),
        "report",
        str(desk),
        *map(str, logs),
        "--format=json",
    ]
    seconds = timed(lambda: subprocess.run(command, env=loads.environment(), check=True, capture_output=True))
    return Cost(seconds, int(peak.read_text()) * 1024 / 1e6)


def typical(costs: list[Cost]) -> Cost:
    """The first run only fills the page cache."""
    return Cost(median(cost.seconds for cost in costs[1:]), max(cost.megabytes for cost in costs))


def repeated(loads: Loads, desk: Path, *logs: Path) -> Cost:
    return typical([report(loads, desk, *logs) for _ in range(6)])


def peers(loads: Loads) -> Iterator[str]:
    desk = loads.native()
    log = str(log_of(desk))
    query = f'SELECT account, symbol, event, side, count(*), max(time), max("order"), sum(price), sum(qty) FROM {SCAN} GROUP BY ALL'
    types = {"time": pl.Datetime("ns"), "order": pl.UInt64(), "price": pl.Float64(), "qty": pl.Int64()}
    schema = {column: types.get(column, pl.String()) for column in COLUMNS}
    rounds = [
        (report(loads, desk), timed(lambda: duckdb.execute(query, {"log": log}).fetchall())) for _ in range(ROUNDS + 1)
    ]
    ours, duck = typical([it[0] for it in rounds]), median(it[1] for it in rounds[1:])
    polar = median(timed(lambda: pl.read_csv(log, schema=schema)) for _ in range(3))
    ratios = sorted(it[0].seconds / it[1] for it in rounds[1:])
    yield f"{DAY:,} records, {Path(log).stat().st_size / 1e6:.0f} MB: kvant {ours}"
    yield f"DuckDB {duckdb.__version__} scan and group-by {duck:.3f} s; polars {pl.__version__} load {polar:.3f} s"
    yield f"kvant / DuckDB = {ours.seconds / duck:.2f} (single rounds {ratios[0]:.2f} to {ratios[-1]:.2f})"


def scale(loads: Loads) -> Iterator[str]:
    base = repeated(loads, loads.native())
    yield f"{DAY:,} records, 1 maker: {base}"
    for records, makers in [(10 * DAY, 1), (DAY, 10), (10 * DAY, 10)]:
        cost = repeated(loads, loads.native(records, makers))
        yield f"{records:,} records, {makers} maker(s): {cost}; {cost.seconds / base.seconds:.1f} times as long"


def market(loads: Loads) -> Iterator[str]:
    options, future = loads.exchange(), loads.qsh()

    def pack(folder: Path) -> None:
        with log_of(options).open("rb") as plain, gzip.open(folder / "day.csv.gz", "wb", 6) as out:
            shutil.copyfileobj(plain, out)

    logs = [
        ("derivatives CSV", log_of(options), options, future),
        ("derivatives CSV, gzip", loads.kept("packed", pack) / "day.csv.gz", options, future),
        ("QSH, gzip", log_of(future), future, options),
    ]
    for name, log, owing, other in logs:
        yield f"{name}, {log.stat().st_size / 1e6:.0f} MB: all owed {repeated(loads, owing, log)}; none owed {repeated(loads, other, log)}"
