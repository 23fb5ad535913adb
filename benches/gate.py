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


def reports(log: Path, most: int = REPORTS) -> Iterator[str]:
    """The body of each record's execution report."""
    placed: dict[str, str] = {}
    sizes: dict[str, tuple[int, int]] = {}
    with log.open() as lines:
        for count, record in enumerate(itertools.islice(csv.DictReader(lines), most)):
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


def serve(messages: Path, resent: int, later: int, news: Connection) -> None:
    """Tells its port, and then when it was asked to resend. `later` new reports go out before the resend does."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        bodies = messages.read_text().splitlines()
        sent, logon = now(), resent + 1
        new = (body.split("|", 2)[2] for body in bodies[resent : resent + later])
        backlog = [frame("8", number, sent, body) for number, body in enumerate(new, logon + 1)]
        backlog += [frame("8", number, sent, body) for number, body in enumerate(bodies[:resent], 1)]
        backlog.append(frame("4", logon, sent, f"43=Y|122={sent}|123=Y|36={logon + 1}|"))
        burst = b"".join(backlog)
        news.send(listener.getsockname()[1])
        client, _ = listener.accept()
        client.recv(4096)
        client.sendall(frame("A", logon, now(), "98=0|108=30|"))
        while b"\x0135=2\x01" not in client.recv(4096):
            pass
        news.send(time.perf_counter())
        client.sendall(burst)
        while client.recv(4096):
            pass


def catch_up(loads: Loads, resent: int, later: int) -> float:
    """The seconds from the request for a resend until the feed is live."""
    source = loads.native()

    def make(folder: Path) -> None:
        (folder / "bodies").write_text("\n".join(reports(log_of(source), REPORTS + REPORTS // 10)))

    messages = loads.kept("reports", make) / "bodies"
    desk = loads.scratch(like=source)
    news, sender = multiprocessing.Pipe(duplex=False)
    gate = multiprocessing.get_context("spawn").Process(target=serve, args=(messages, resent, later, sender), daemon=True)
    gate.start()
    with (desk / "desk.toml").open("a") as settings:
        settings.write(FEED.format(port=news.recv()))
    with Screen(loads, "live", desk) as screen:
        seconds = screen.shows("● gate") - float(news.recv())
        screen.idle(1)
    journal = b"".join(path.read_bytes() for path in (desk / "orders").glob("*.gate.*"))
    kept = len(re.findall(rb",(?:add|cancel|fill),", journal))
    assert kept == resent + later, f"the journal has {kept:,} records"
    return seconds


def resend(loads: Loads) -> Iterator[str]:
    seconds = catch_up(loads, REPORTS, 0)
    yield f"a resend of {REPORTS:,} reports: {seconds:.1f} s, {REPORTS / seconds:,.0f} a second"


def behind(loads: Loads) -> Iterator[str]:
    small, large = (catch_up(loads, count, count // 10) for count in (REPORTS // 4, REPORTS))
    yield f"a resend of {REPORTS:,}, with a tenth as many new ones waiting: {large:.1f} s, {large / small:.1f} times a quarter of that"
