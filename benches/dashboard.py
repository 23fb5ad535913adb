"""The dashboard as its user sees it: each time ends when the emulated screen shows the result."""

import contextlib
import itertools
import multiprocessing
import os
import random
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from statistics import median

import clients
from loads import FUTURE, Loads, owe_the_future
from screen import Screen

FEED = '\n[[feed]]\nkind = "file"\npath = "gateway.csv"\n'
RATE, SECONDS, SLICES_A_SECOND = 100_000, 30, 200
FIRST_SIZE = 10_000
TABS = "1 Overview"


def spread(seconds: list[float]) -> str:
    ordered = sorted(1000 * it for it in seconds)
    return f"median {median(ordered):.0f} ms, p99 {ordered[len(ordered) * 99 // 100]:.0f} ms, worst {ordered[-1]:.0f} ms, of {len(ordered)}"


def start(loads: Loads, *arguments: str | Path, showing: str = TABS) -> float:
    with Screen(loads, *arguments) as screen:
        return screen.shows(showing) - screen.started


def followed(desk: Path, first: str) -> Path:
    with (desk / "desk.toml").open("a") as settings:
        settings.write(FEED)
    (desk / "gateway.csv").write_text(first)
    return desk


def demo(loads: Loads) -> Iterator[str]:
    yield f"first screen: {median(start(loads) for _ in range(5)):.2f} s"
    with Screen(loads) as screen:
        screen.shows(TABS)
        yield f"playing: {screen.share_of_a_core(20):.1%} of a core"
        screen.press(" ")
        screen.idle(1)
        yield f"paused: {screen.share_of_a_core(10):.1%} of a core"
    desk = loads.scratch()
    subprocess.run([loads.kvant, "simulate", desk], check=True, capture_output=True)
    followed(desk, "time,event\n2026-03-17T14:30:00,heartbeat\n")
    with Screen(loads, "live", desk) as screen:
        screen.shows(TABS)
        screen.idle(3)
        yield f"the same desk live, with a quiet feed: {screen.share_of_a_core(30):.1%} of a core"


def seek(loads: Loads) -> Iterator[str]:
    rng, waits = random.Random(1), []
    loads.forget()
    with Screen(loads, "replay", loads.native(), "--paused") as screen:
        yield f"reading the day: {screen.shows(TABS) - screen.started:.2f} s"
        for second in rng.sample(range(36_001, 67_800), 100):
            clock = f"{second // 3600}:{second // 60 % 60:02}:{second % 60:02}"
            screen.press(f"g{clock}")
            screen.idle(0.1)
            pressed = screen.press("\r")
            waits.append(screen.shows(clock, lines=1) - pressed)
    yield f"going to a time: {spread(waits)}"


def pour(records: Path, gateway: Path, stamps: Connection) -> None:
    """Appends the records in real time. Each slice ends by raising the future's bid by one lot."""
    slices: list[bytes] = []
    with records.open("rb") as lines:
        next(lines)
        while part := list(itertools.islice(lines, RATE // SLICES_A_SECOND)):
            change = f",M000001,{FUTURE},change,1,buy,600,{FIRST_SIZE + len(slices)},,,,,,\n"
            slices.append(b"".join(part) + part[-1].partition(b",")[0] + change.encode())
    written, started = [], time.perf_counter()
    with gateway.open("ab", buffering=0) as out:
        for count, text in enumerate(slices):
            time.sleep(max(0, started + count / SLICES_A_SECOND - time.perf_counter()))
            written.append(time.perf_counter())
            out.write(text)
    stamps.send(written)


def live(loads: Loads) -> Iterator[str]:
    """Once on the disk, and once in memory, where a sync costs nothing."""
    records, like = loads.rushed(RATE, SECONDS), loads.native()
    yield from (f"on disk, {line}" for line in flooded(loads, records, like))
    with tempfile.TemporaryDirectory(dir="/dev/shm") as memory:
        yield from (f"in memory, {line}" for line in flooded(Loads(loads.kvant, Path(memory)), records, like))


def served(loads: Loads) -> Iterator[str]:
    yield from flooded(loads, loads.rushed(RATE, SECONDS), loads.native(), clients.free_port())


def flooded(loads: Loads, records: Path, like: Path, port: int | None = None) -> Iterator[str]:
    desk = loads.scratch(like)
    owe_the_future(desk, "maker-1", "M000001")
    with records.open() as lines:
        header = next(lines)
    quote = "".join(f"2026-03-02T10:00:00,M000001,{FUTURE},add,{it},777,,,,,,\n" for it in ("1,buy,600", "2,sell,601"))
    followed(desk, header + quote)
    os.sync()
    receiver, sender = multiprocessing.Pipe(duplex=False)
    writer = multiprocessing.get_context("spawn").Process(target=pour, args=(records, desk / "gateway.csv", sender))
    shown: list[float] = []
    keys: list[float] = []
    listen = [f"--listen={port}"] if port else []
    with Screen(loads, "live", desk, *listen) as screen, contextlib.ExitStack() as visitors:
        screen.shows(TABS)
        screen.press("3")
        screen.shows("777×777", lines=8)
        answered = visitors.enter_context(clients.attached(port)) if port else None
        writer.start()
        pressed, reversed_order, next_key, busy = None, False, 0.0, screen.busy_seconds()
        while len(shown) < SECONDS * SLICES_A_SECOND:
            if not screen.look(10) or time.perf_counter() > screen.started + 4 * SECONDS:
                raise TimeoutError(screen.text())
            now, text = time.perf_counter(), screen.text(8)
            if size := re.search(r"(\d{5})×777", text):
                shown += [now] * (min(int(size[1]) - FIRST_SIZE, len(shown) + 1000) + 1 - len(shown))
            if pressed and ("contract↓" in text) != reversed_order:
                keys.append(now - pressed)
                pressed = None
            if shown and not pressed and now > next_key:
                pressed, reversed_order, next_key = screen.press("S"), not reversed_order, now + 0.1
        written: list[float] = receiver.recv()
        busy = screen.busy_seconds() - busy
    writer.join()
    lasted = written[-1] - written[0]
    yield f"{RATE * SECONDS / lasted:,.0f} records a second for {lasted:.0f} s, journal on: {busy / lasted:.0%} of a core"
    yield f"record to screen: {spread([end - begin for begin, end in zip(written, shown)])}"
    yield f"key to screen: {spread(keys)}"
    if answered:
        yield f"{clients.CLIENTS} clients, half of them stalled: {answered[0]} answers"


def warm(loads: Loads) -> Iterator[str]:
    month = loads.native(days=22)
    *earlier, today = sorted((month / "orders").iterdir())
    desk = loads.scratch(like=month)
    for day in earlier:
        (desk / "orders" / day.name).hardlink_to(day)
    followed(desk, f"time,event\n{today.stem}T18:50:00,heartbeat\n")
    yield f"{len(earlier)} earlier days, store cold: {start(loads, 'live', desk):.1f} s"
    yield f"store warm, no records today: {median(start(loads, 'live', desk) for _ in range(5)):.2f} s"
    (desk / "orders" / today.name).hardlink_to(today)
    yield f"store warm, a whole day's records today: {median([start(loads, 'live', desk) for _ in range(6)][1:]):.2f} s"
