"""A robot's own shapes of log, and how soon the robot hears that a row has changed."""

import socket
import subprocess
import time
from collections.abc import Iterator

import clients
from dashboard import followed, spread
from loads import DAY, FIRST_DAY, FUTURE, Loads, log_of, owe_the_future
from ordinary import TEXT, reports_of, rewritten

CHANGES = 400
LAST = "last_value(CASE WHEN side = '{}' THEN price END IGNORE NULLS) OVER (PARTITION BY symbol ORDER BY time)"
QUOTES = f"""SELECT time, symbol, {LAST.format("buy")} AS bid, 100 AS bid_qty, {LAST.format("sell")} AS ask, 100 AS ask_qty
    FROM {TEXT} WHERE event = 'add' ORDER BY time"""


def shapes(loads: Loads) -> Iterator[str]:
    for name, options in [("table", "HEADER"), ("JSON", "FORMAT json")]:
        for records in (DAY // 5, DAY):
            desk = rewritten(loads, f"quotes-{name}", QUOTES, options, records)
            plain, cost = reports_of(loads, loads.native(), desk)
            native, size = log_of(loads.native()).stat().st_size / plain.seconds, log_of(desk).stat().st_size
            with log_of(desk).open("rb") as lines:
                count = sum(1 for _ in lines)
            speed = f"{count / cost.seconds:,.0f} a second, {size / cost.seconds / native:.2f} of the native bytes a second"
            yield f"{count:,} quotes as {name}: {cost}; {speed}"


def subscribe(port: int) -> socket.socket:
    while True:
        try:
            return clients.ask(port, "/events")
        except ConnectionRefusedError:
            time.sleep(0.05)


def row_events(loads: Loads) -> Iterator[str]:
    """One future's quote goes out and comes back, beside a gold program whose 104 rows are all running."""
    desk, port = loads.scratch(like=loads.native()), clients.free_port()
    owe_the_future(desk, "maker-1", "M000001")
    start = f"{FIRST_DAY}T12:00:00,M000001,{FUTURE}"
    records = [f"{FIRST_DAY}T09:00:00,M000001,,clear,,,,", f"{start},add,1,buy,600,150", f"{start},add,2,sell,601,150"]
    followed(desk, "\n".join(["time,account,symbol,event,order,side,price,qty", *records, ""]))
    command = [str(loads.kvant), "live", str(desk), "--headless", f"--listen=127.0.0.1:{port}"]
    recorder = subprocess.Popen(command, env=loads.environment(), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    waits = []
    try:
        with subscribe(port) as client, client.makefile("rb") as events, (desk / "gateway.csv").open("a", buffering=1) as log:
            client.settimeout(5)

            def wait_for(state: str) -> None:
                next(it for it in events if FUTURE.encode() in it and f'"state":"{state}"'.encode() in it)

            wait_for("present")
            for change in range(CHANGES):
                state, price = ("present", 601) if change % 2 else ("absent", 610)
                time.sleep(0.01 + change % 7 / 200)
                written = time.perf_counter()
                log.write(f"{FIRST_DAY}T12:00:01.{change:03},M000001,{FUTURE},change,2,sell,{price},150\n")
                wait_for(state)
                waits.append(time.perf_counter() - written)
    finally:
        recorder.terminate()
        recorder.wait()
    yield f"a record to its row event: {spread(waits)}"
