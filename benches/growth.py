"""What must stay flat, or grow no faster than its input: memory, the cache, deep books, large archives, a whole market."""

import random
import re
import shutil
import subprocess
import zipfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from dashboard import TABS, followed
from loads import DAY, FIRST_DAY, FUTURE, Loads, log_of, owe_the_future
from reports import repeated, report, typical
from screen import Screen

HEADER = "time,account,symbol,event,order,side,price,qty,trade,liquidity,fee,counterparty\n"
NUMBER = 1_925_036_811_264_170_001


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.iterdir()) / 1e6


def peak_on_screen(loads: Loads, *arguments: str | Path, keys: str = "") -> str:
    loads.forget()
    with Screen(loads, *arguments) as screen:
        seconds = screen.shows(TABS) - screen.started
        screen.press(keys)
        screen.idle(3)
        peak = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{screen.process.pid}/status").read_text())
    return f"{int(peak[0]) * 1024 / 1e6:.0f} MB, {seconds:.1f} s to the first screen"


def memory(loads: Loads) -> Iterator[str]:
    for records in (DAY // 5, DAY):
        source = loads.native(records)
        yield f"replay, {records:,} records: {peak_on_screen(loads, 'replay', source, '--paused')}"
        desk = followed(loads.scratch(like=source), f"time,event\n{FIRST_DAY}T18:55:00,heartbeat\n")
        (desk / "orders/day.csv").hardlink_to(log_of(source))
        yield f"live, {records:,} records: {peak_on_screen(loads, 'live', desk)}"
    crowd = peak_on_screen(loads, "replay", loads.native(makers=100), "--at", f"{FIRST_DAY} 15:00", keys="4")
    yield f"replay, 100 gold makers, on the Makers tab: {crowd}"


def future_desk(loads: Loads, name: str, logs: dict[str, str]) -> Path:
    def make(desk: Path) -> None:
        (desk / "desk.toml").write_text("")
        owe_the_future(desk, "maker-1", "M000001")
        for file, lines in logs.items():
            (desk / "orders" / file).write_text(HEADER + lines)

    return loads.kept(name, make, like=loads.native())


def clock(count: int, of: int) -> str:
    second, micros = divmod(36_000 * 10**6 + count * 31_000 * 10**6 // of, 10**6)
    return f"{second // 3600}:{second // 60 % 60:02}:{second % 60:02}.{micros:06}"


def month_of_fills(loads: Loads) -> Path:
    """400,000 fills over 20 days, and nothing else but a quote each day."""
    rng, logs, number = random.Random(1), {}, NUMBER
    for day in (day for day in range(2, 28) if day % 7 not in (0, 1)):
        date = f"2026-03-{day:02}"
        lines = [f"{date}T10:00:00,M000001,{FUTURE},add,{day}{side}\n" for side in ("1,buy,600,150", "2,sell,601,150")]
        for count in range(20_000):
            number += rng.randrange(1, 900)
            fill = f"{number},buy,{rng.uniform(590, 610):.2f},{rng.randrange(1, 20)},{number + 7},active,{rng.uniform(1, 30):.2f}"
            lines.append(f"{date}T{clock(count, 20_000)},M000001,{FUTURE},fill,{fill},X{rng.randrange(60):06}\n")
        logs[f"{date}.csv"] = "".join(lines) + f"{date}T19:00:00,M000001,,clear\n"
    return future_desk(loads, "fills", logs)


def cache(loads: Loads) -> Iterator[str]:
    for name, desk in [("the load", loads.native()), ("a month of nothing but fills", month_of_fills(loads))]:
        report(loads, desk)
        stored, logs = megabytes(loads.folder / "cache"), megabytes(desk / "orders")
        yield f"{name}: {stored:.1f} MB for {logs:.0f} MB of logs, {stored / logs:.3f}"


def snapshot(loads: Loads) -> Iterator[str]:
    """Each + and - is answered by a snapshot, and none moves a paused replay. The screen is drawn once for each."""
    desk, presses = month_of_fills(loads), 2000

    def seconds(day: str, keys: str) -> float:
        command = ["time", "-f", "%U", str(loads.kvant), "replay", str(desk), f"--at={day} 15:00", "--paused"]
        command += ["--screenshot=-", "--size=80x24", f"--keys={keys}"]
        return float(subprocess.run(command, env=loads.environment(), check=True, capture_output=True).stderr.split()[-1])

    for day in (FIRST_DAY, "2026-03-27"):
        each = median((seconds(day, "2" + "+-" * (presses // 2)) - seconds(day, "2")) / presses for _ in range(3))
        yield f"{day} of a month of 400,000 fills, a snapshot and its screen: {each * 1000:.2f} ms"


def deep_book(loads: Loads, levels: int) -> Path:
    prices = [f"{600 - level / 1000:.3f}" for level in range(levels)]
    random.Random(1).shuffle(prices)
    adds = [f"add,{order},buy,{price},200" for order, price in enumerate(prices, 1)]
    deeds = adds + [f"cancel,{order}" for order in range(1, levels + 1)]
    lines = (f"{FIRST_DAY}T{clock(count, len(deeds))},M000001,{FUTURE},{deed}\n" for count, deed in enumerate(deeds))
    return future_desk(loads, f"book-{levels}", {"day.csv": "".join(lines)})


def archive(loads: Loads, members: int) -> Path:
    desk = future_desk(loads, f"zip-{members}", {})
    with zipfile.ZipFile(desk / "orders/day.zip", "w", zipfile.ZIP_DEFLATED) as packed:
        for member in range(members):
            start = f"{FIRST_DAY}T{clock(member, members)},M000001,{FUTURE}"
            packed.writestr(f"{member:04}.csv", f"{HEADER}{start},add,{member + 1},buy,600,150\n{start},cancel,{member + 1}\n")
    return desk


def depth(loads: Loads) -> Iterator[str]:
    for name, make, size in [("levels in a book", deep_book, 160_000), ("members of a zip", archive, 1200)]:
        small, large = (repeated(loads, make(loads, count)).seconds for count in (size // 4, size))
        yield f"{size:,} {name}: {large:.3f} s, {large / small:.1f} times a quarter of that"


def exchange(loads: Loads) -> Iterator[str]:
    desk = loads.scratch()
    options = ["--records=100000000", "--makers=100", "--whole-market"]
    subprocess.run([loads.kvant, "simulate", desk, *options], check=True, capture_output=True)
    subprocess.run(["sync"], check=True)
    cost = typical([report(loads, desk) for _ in range(4)])
    yield f"100 million records, 100 makers, every program, {megabytes(desk / 'orders'):.0f} MB: {cost}"
    shutil.rmtree(desk)
