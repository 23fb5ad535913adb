"""An option desk that keeps every owed option's volatility and vega, minute by minute, for a month."""

import random
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from dashboard import FIRST_SIZE, TABS, followed, spread, start
from loads import FUTURE, Loads, owe_the_future
from reports import repeated, report
from screen import Screen

HEADER = "time,symbol,field,value\n"
FEED = '\n[[feed]]\nkind = "file"\npath = "model.csv"\ncarries = "marks"\n'
MINUTES = range(10 * 60, 18 * 60 + 50)
ROUNDS = 30


def closes(desk: Path, log: Path) -> dict[str, float]:
    """The last closing volatility and vega of each option that is quoted in `log`, by "symbol,field"."""
    symbols = {line.split(",")[2] for line in log.read_text().splitlines()}
    rows = (line.split(",") for line in (desk / "marks.csv").read_text().splitlines())
    wanted = (it for it in rows if it[0] < log.stem and it[1] in symbols and it[2] in ("iv", "vega"))
    return {f"{symbol},{field}": float(value) for _, symbol, field, value in wanted}


def moved(when: str, values: dict[str, float], rng: random.Random) -> str:
    return "".join(f"{when},{key},{value * rng.uniform(0.98, 1.02):.4f}\n" for key, value in values.items())


def month(loads: Loads) -> Path:
    source, rng = loads.native(records=20_000, days=22), random.Random(1)

    def make(desk: Path) -> None:
        (desk / "marks").mkdir()
        for log in sorted((source / "orders").iterdir()):
            shutil.copy(log, desk / "orders")
            values = closes(source, log)
            rows = (moved(f"{log.stem}T{it // 60}:{it % 60:02}:00", values, rng) for it in MINUTES)
            (desk / "marks" / f"{log.stem}.csv").write_text(HEADER + "".join(rows))

    return loads.kept("marked", make, like=source)


def marks(loads: Loads) -> Iterator[str]:
    source, rng = month(loads), random.Random(2)
    count = sum(path.read_bytes().count(b"\n") - 1 for path in (source / "marks").iterdir())
    yield f"{count:,} marks: a report with nothing cached {repeated(loads, source)}"
    yield f"the same, cached: {report(loads, source, cached=True)}"

    desk = loads.scratch(like=source)
    shutil.copytree(source / "orders", desk / "orders", dirs_exist_ok=True)
    today = max((desk / "orders").iterdir())
    values, now = closes(desk, today), f"{today.stem}T18:49"
    today.unlink()
    owe_the_future(desk, "maker-1", "M000001")
    quote = "".join(f"{now}:00,M000001,{FUTURE},add,{it},777\n" for it in ("1,buy,600", "2,sell,601"))
    followed(desk, "time,account,symbol,event,order,side,price,qty\n" + quote)
    with (desk / "desk.toml").open("a") as settings:
        settings.write(FEED)
    (desk / "model.csv").write_text(HEADER)
    yield f"live, store warm: {median([start(loads, 'live', desk) for _ in range(4)][1:]):.2f} s to the first screen"

    with Screen(loads, "live", desk) as screen:
        screen.shows(TABS)
        screen.press("3")
        screen.shows("777×777", lines=9)
        mark_waits, record_waits = [], []
        with (desk / "model.csv").open("a", buffering=1) as model, (desk / "gateway.csv").open("a", buffering=1) as gateway:
            for second in range(1, ROUNDS + 1):
                when, size, written = f"{now}:{second:02}", 200 + second, time.perf_counter()
                gateway.write(f"{when},M000001,{FUTURE},change,1,buy,600,777\n")
                model.write(moved(when, values, rng) + f"{when},{FUTURE},size,{size}\n")
                while f"/{size}" not in screen.text(9):
                    lots, sent = FIRST_SIZE + len(record_waits), time.perf_counter()
                    gateway.write(f"{when},M000001,{FUTURE},change,1,buy,600,{lots}\n")
                    record_waits.append(screen.shows(f"{lots}×777", lines=9) - sent)
                mark_waits.append(time.perf_counter() - written)
                screen.idle(written + 1 - time.perf_counter())
    yield f"{len(values)} new marks a second, mark to screen: {spread(mark_waits)}"
    yield f"record to screen meanwhile: {spread(record_waits)}"
