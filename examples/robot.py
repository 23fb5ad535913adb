"""A small quoting robot that takes all it knows from kvant.

usage: robot.py DESK [KVANT]

`obligations --follow` tells it what it owes, and `status --follow` which rows are out and where the market is. It
sends no order: it writes each quote to DESK/robot.jsonl, which the desk follows as a feed.
"""

import json
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from time import monotonic
from typing import Any, TextIO

Row = dict[str, Any]
# A quote is written again after so many quiet seconds, which shows kvant that the feed is alive.
HEARTBEAT = 5


class Robot:
    def __init__(self, out: TextIO) -> None:
        self.out = out
        # What each row owes, and the price to quote around, by the row's name.
        self.terms: dict[tuple[str, ...], Row] = {}
        self.references: dict[str, Decimal] = {}
        self.quotes: dict[str, Row] = {}
        # The exchange's time as kvant last told it, and when that was by our own clock.
        self.told: tuple[datetime, float] | None = None

    def now(self) -> datetime:
        assert self.told is not None
        exchange, ours = self.told
        return exchange + timedelta(seconds=monotonic() - ours)

    def set_clock(self, as_of: str) -> None:
        time = datetime.fromisoformat(as_of)
        self.told = (max(time, self.now()) if self.told else time, monotonic())

    def hear(self, row: Row) -> None:
        """Takes a line of either stream. Both have a row's terms, and only `status` has the time and a price."""
        name = tuple(str(row[key]) for key in ("program", "instrument", "rank", "quant", "row"))
        self.terms[name] = row
        if "as_of" in row:
            self.set_clock(row["as_of"])
            if row["reference"] is not None:
                self.references.setdefault(row["contract"], Decimal(row["reference"]))

    def wanted(self, row: Row) -> Row | None:
        """The widest quote that is present, around the row's reference price."""
        reference = self.references.get(row["contract"])
        is_running = datetime.fromisoformat(row["from"]) <= self.now() < datetime.fromisoformat(row["to"])
        if not is_running or reference is None or row["limit_ticks"] is None or row["size"] is None:
            return None
        tick = Decimal(row["tick"])
        bid = max(reference // tick - row["limit_ticks"] // 2, Decimal(1)) * tick
        ask = bid + row["limit_ticks"] * tick
        return {"bid": str(bid), "bid_qty": row["size"], "ask": str(ask), "ask_qty": row["size"]}

    def requote(self, again: bool) -> None:
        if self.told is None:
            return
        withdrawn: Row = {"bid": None, "ask": None}
        quotes = dict.fromkeys(self.quotes, withdrawn)
        quotes |= {row["contract"]: quote for row in self.terms.values() if (quote := self.wanted(row))}
        for symbol, quote in quotes.items():
            if again or quote != self.quotes.get(symbol):
                print(json.dumps({"time": self.now().isoformat(), "symbol": symbol, **quote}), file=self.out)
        self.out.flush()
        self.quotes = quotes


def relay(lines: Iterable[str], rows: queue.Queue[Row | None]) -> None:
    for line in lines:
        rows.put(json.loads(line))
    rows.put(None)


def main(desk: str, kvant: str = "kvant") -> None:
    rows: queue.Queue[Row | None] = queue.Queue()
    commands = [[kvant, command, desk, "--follow", "--format=json"] for command in ("obligations", "status")]
    streams = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for command in commands]
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        for stream in streams:
            threading.Thread(target=relay, args=(stream.stdout, rows), daemon=True).start()
        with (Path(desk) / "robot.jsonl").open("a") as out:
            robot = Robot(out)
            while True:
                try:
                    row = rows.get(timeout=HEARTBEAT)
                except queue.Empty:
                    # A simulated market's clock may jump while no row changes, so the time is asked for.
                    status = subprocess.check_output([kvant, "status", desk, "--format=json"])
                    robot.set_clock(json.loads(status)["as_of"])
                    robot.requote(again=True)
                    continue
                if row is None:
                    sys.exit("kvant has stopped")
                robot.hear(row)
                robot.requote(again=False)
    finally:
        for stream in streams:
            stream.terminate()


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
