"""A derivatives drop copy that has the load's first million records to resend, as fast as they are taken."""

import csv
import itertools
import multiprocessing
import re
import socket
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from multiprocessing.connection import Connection
from pathlib import Path

from loads import Loads, log_of
from screen import Screen

REPORTS = 1_000_000
ACTIVE, PASSIVE = 1 << 41 | 1, 1 << 42 | 1
FEED = """
[[feed]]
kind = "fix"
name = "gate"
dialect = "derivatives"
address = "127.0.0.1:{port}"
sender = "KVANT"
target = "GATE"
"""


def now() -> str:
    return f"{datetime.now(UTC):%Y%m%d-%H:%M:%S}"


def frame(kind: str, number: int, sent: str, rest: str) -> bytes:
    body = f"35={kind}|34={number}|49=GATE|56=KVANT|52={sent}|{rest}".replace("|", "\x01")
    message = f"8=FIX.4.4\x019={len(body)}\x01{body}".encode()
    return message + b"10=%03d\x01" % (sum(message) % 256)


def reports(log: Path) -> Iterator[str]:
    """The body of each record's execution report."""
    placed: dict[str, str] = {}
    sizes: dict[str, tuple[int, int]] = {}
    with log.open() as lines:
        for count, record in enumerate(itertools.islice(csv.DictReader(lines), REPORTS)):
            order, moscow = record["order"], record["time"]
            utc = f"{moscow[:10].replace('-', '')}-{int(moscow[11:13]) - 3:02}{moscow[13:]}"
            if record["event"] == "add":
                placed[order] = f"54={1 if record['side'] == 'buy' else 2}|44={record['price']}|38={record['qty']}|"
                sizes[order] = int(record["qty"]), 0
                deed = f"150=0|39=0|40=2|{placed[order]}151={record['qty']}|14=0|"
            elif record["event"] == "fill":
                size, done = sizes[order][0], sizes[order][1] + int(record["qty"])
                sizes[order] = size, done
                flags = ACTIVE if record["liquidity"] == "active" else PASSIVE
                deed = f"150=F|39=1|{placed[order]}151={size - done}|14={done}|32={record['qty']}|31={record['price']}|"
                deed += f"527={record['trade']}|136=1|137={record['fee']}|20008={flags}|"
            else:
                deed = f"41=c{order}|150=4|39=4|{placed.pop(order)}151=0|14={sizes.pop(order)[1]}|"
            names = f"11=c{order}|17=e{count}|37=DC:F:{order}|198=F:{order}|336=7402|1={record['account']}|"
            yield f"43=Y|122={utc}|{names}60={utc}|55={record['symbol']}|{deed}6=0|"


def serve(messages: Path, news: Connection) -> None:
    """Tells its port, and then when it was asked to resend."""
    with socket.create_server(("127.0.0.1", 0)) as listener, messages.open("rb") as backlog:
        news.send(listener.getsockname()[1])
        client, _ = listener.accept()
        client.recv(4096)
        client.sendall(frame("A", REPORTS + 1, now(), "98=0|108=30|"))
        while b"\x0135=2\x01" not in client.recv(4096):
            pass
        news.send(time.perf_counter())
        client.sendfile(backlog)
        client.sendall(frame("4", REPORTS + 1, now(), f"43=Y|122={now()}|123=Y|36={REPORTS + 2}|"))
        while client.recv(4096):
            pass


def resend(loads: Loads) -> Iterator[str]:
    source = loads.native()

    def make(folder: Path) -> None:
        sent = now()
        with (folder / "messages").open("wb") as out:
            out.writelines(frame("8", number, sent, body) for number, body in enumerate(reports(log_of(source)), 1))

    messages = loads.kept("resend", make) / "messages"
    desk = loads.scratch(like=source)
    news, sender = multiprocessing.Pipe(duplex=False)
    gate = multiprocessing.get_context("spawn").Process(target=serve, args=(messages, sender), daemon=True)
    gate.start()
    with (desk / "desk.toml").open("a") as settings:
        settings.write(FEED.format(port=news.recv()))
    with Screen(loads, "live", desk) as screen:
        seconds = screen.shows("● gate") - news.recv()
        busy = screen.busy_seconds()
    journal = b"".join(path.read_bytes() for path in (desk / "orders").glob("*.gate.*"))
    kept = len(re.findall(rb",(?:add|cancel|fill),", journal))
    assert kept == REPORTS, f"the journal has {kept:,} records"
    size = messages.stat().st_size / 1e6
    yield f"a resend of {REPORTS:,} reports, {size:.0f} MB: {seconds:.1f} s, {REPORTS / seconds:,.0f} a second; {busy:.1f} s of CPU"
