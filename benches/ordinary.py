"""The standard day as other programs save it, the commands that run a month more than once, and loads that grow."""

import csv
import itertools
import random
import shutil
import subprocess
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import duckdb

import gate
import growth
import marks
from dashboard import followed, start
from loads import DAY, FIRST_DAY, FUTURE, Loads, log_of
from reports import timed

ROUNDS = 5
QUIK_ROWS = 2_000_000
TEXT = "read_csv($log, header = true, all_varchar = true)"
Command = list[str | Path]


@dataclass
class Run:
    seconds: float
    cpu: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.cpu:.2f} s of CPU, {self.megabytes:.0f} MB"


def once(loads: Loads, *arguments: str | Path, cached: bool = False) -> Run:
    if not cached:
        loads.forget()
    used = loads.folder / "used"
    command = ["time", "-q", "-f", "%U %S %M", "-o", str(used), str(loads.kvant), *map(str, arguments)]

    def work() -> None:
        done = subprocess.run(command, env=loads.environment(), check=False, capture_output=True)
        # A command exits with 1 when it has found something, as `reconcile` does here.
        assert done.returncode in (0, 1), done.stderr.decode()

    seconds = timed(work)
    user, system, kilobytes = map(float, used.read_text().split())
    return Run(seconds, user + system, kilobytes * 1024 / 1e6)


def typical(runs: Sequence[Run]) -> Run:
    return Run(median(it.seconds for it in runs), median(it.cpu for it in runs), max(it.megabytes for it in runs))


def in_turns(loads: Loads, commands: Sequence[Command], cached: bool = False) -> list[Run]:
    """The median run of each command. They take turns, so that a slow minute slows them all."""
    rounds = [[once(loads, *command, cached=cached) for command in commands] for _ in range(ROUNDS)]
    return [typical(runs) for runs in zip(*rounds, strict=True)]


def reports_of(loads: Loads, *desks: Path, cached: bool = False) -> list[Run]:
    return in_turns(loads, [["report", desk, "--format=json"] for desk in desks], cached)


def rewritten(loads: Loads, name: str, rows: str, options: str = "HEADER", records: int = DAY) -> Path:
    """A desk whose log is the query `rows` over the standard day's."""
    source = loads.native(records)

    def make(desk: Path) -> None:
        copy = f"COPY ({rows}) TO '{desk / 'orders/day.csv'}' ({options})"
        duckdb.execute(copy, {"log": str(log_of(source))})

    return loads.kept(f"{name}-{records}", make, like=source)


def as_uuid(column: str) -> str:
    return f'md5("{column}")::UUID AS "{column}"'


def spelt(loads: Loads) -> Iterator[str]:
    quoted = rewritten(loads, "quoted", f"SELECT * FROM {TEXT}", "HEADER, FORCE_QUOTE *")
    uuids = rewritten(loads, "uuids", f"SELECT * REPLACE ({as_uuid('order')}, {as_uuid('trade')}) FROM {TEXT}")
    plain, *others = reports_of(loads, loads.native(), quoted, uuids)
    yield f"plain: {plain}"
    for name, cost in zip(["cells in quotes", "UUIDs for orders and trades"], others, strict=True):
        yield f"{name}: {cost}; {cost.cpu / plain.cpu:.2f} times the plain one's CPU"


def quik_table(loads: Loads) -> Path:
    """Each order of the standard day that was withdrawn, as a row of QUIK's table."""
    source = loads.native()

    def make(desk: Path) -> None:
        placed: dict[str, dict[str, str]] = {}
        captions = "Номер;Дата;Выставлена (время);Выставлена (мкс);Снята (время);Снята (мкс);Код инструмента;Код класса"
        rows = [f"{captions};Операция;Счет;Цена;Кол-во;Остаток;Состояние\n"]
        with log_of(source).open() as lines:
            for record in csv.DictReader(lines):
                if record["event"] == "add":
                    placed[record["order"]] = record
                elif record["event"] == "cancel" and len(rows) <= QUIK_ROWS:
                    order = placed.pop(record["order"])
                    times = ";".join(f"{it['time'][11:19]};{it['time'][20:26]}" for it in (order, record))
                    side = "Купля" if order["side"] == "buy" else "Продажа"
                    terms = f"{order['price'].replace('.', ',')};{order['qty']};{order['qty']}"
                    rows.append(f"{order['order']};02.03.2026;{times};{order['symbol']};SPBOPT;{side};{order['account']};{terms};Снята\n")
        (desk / "orders/day.csv").write_text("".join(rows), encoding="cp1251")

    return loads.kept("quik", make, like=source)


def fix_log(loads: Loads) -> Path:
    source = loads.native()

    def make(desk: Path) -> None:
        with (desk / "orders/day.log").open("wb") as out:
            for number, body in enumerate(gate.reports(log_of(source)), 2):
                _, sent, rest = body.split("|", 2)
                out.write(gate.frame("8", number, sent.removeprefix("122="), rest) + b"\n")

    return loads.kept("fix-log", make, like=source)


def terminals(loads: Loads) -> Iterator[str]:
    quik, fix = reports_of(loads, quik_table(loads), fix_log(loads))
    for name, count, cost in [("QUIK rows", QUIK_ROWS, quik), ("FIX reports", gate.REPORTS, fix)]:
        yield f"{count:,} {name}: {cost}; {count / cost.seconds:,.0f} a second"


def reruns(loads: Loads) -> Iterator[str]:
    desk, statement = loads.native(), loads.folder / "statement.csv"
    statement.write_text("month,maker,program,pay\n2026-03,maker-1,gold-options,1234.56\n")
    commands: dict[str, Command] = {
        "a trial of other quoting": ["what-if", desk, "--tighter=1", "--more=10"],
        "what-if over the readings": ["what-if", desk],
        "reconcile": ["reconcile", desk, statement],
        "the workbook": ["report", desk, "--output", loads.folder / "month.xlsx"],
    }
    plain, *others = in_turns(loads, [["report", desk, "--format=json"], *commands.values()])
    yield f"a report: {plain}"
    for name, cost in zip(commands, others, strict=True):
        yield f"{name}: {cost}; {cost.seconds / plain.seconds:.1f} times a report's time, {cost.cpu / plain.cpu:.1f} times its CPU"


def many_makers(loads: Loads, count: int) -> Path:
    def make(desk: Path) -> None:
        entry = '[[maker]]\nname = "m{0}"\nprograms = ["spy-futures"]\naccounts = ["A{0}"]\n'
        (desk / "desk.toml").write_text("".join(entry.format(number) for number in range(count)))
        quotes = (f"{FIRST_DAY}T10:00:00,A{it},{FUTURE},add,{it + 1},buy,600,150\n" for it in range(count))
        (desk / "orders/day.csv").write_text(growth.HEADER + "".join(quotes))

    return loads.kept(f"makers-{count}", make, like=growth.future_desk(loads, "future", {}))


def text_trades(loads: Loads, count: int) -> Path:
    rng = random.Random(1)
    start = f"M000001,{FUTURE},fill"
    fills = (
        f"{FIRST_DAY}T{growth.clock(at, count)},{start},{at + 1},buy,600,1,T-{rng.getrandbits(64):016x},active,1.5,\n"
        for at in range(count)
    )
    return growth.future_desk(loads, f"text-trades-{count}", {"day.csv": "".join(fills)})


def many_marks(loads: Loads, count: int) -> Path:
    def make(desk: Path) -> None:
        rows = (f"{FIRST_DAY}T{growth.clock(at, count)},{FUTURE},theoretical,{600 + at % 7}\n" for at in range(count))
        with (desk / "marks.csv").open("a") as table:
            table.writelines(rows)
        shutil.copy(log_of(many_makers(loads, 100)), desk / "orders")

    return loads.kept(f"marks-{count}", make, like=many_makers(loads, 100))


def tenfold(loads: Loads) -> Iterator[str]:
    grown: list[tuple[str, int, Callable[[int], Path]]] = [
        ("makers", 1000, lambda count: many_makers(loads, count)),
        ("text trade ids", 1_000_000, lambda count: text_trades(loads, count)),
        ("marks", 2_000_000, lambda count: many_marks(loads, count)),
        ("days", 20, lambda count: loads.native(200_000, days=count)),
    ]
    for name, count, make in grown:
        small, large = reports_of(loads, make(count // 10), make(count))
        yield f"{count:,} {name}: {large}; {large.seconds / small.seconds:.1f} times a tenth of that"


def year_of_marks(loads: Loads) -> Path:
    """The desk with a month of marks by the minute, and eleven earlier months of as many."""
    source = marks.month(loads)

    def make(desk: Path) -> None:
        shutil.copytree(source / "orders", desk / "orders", dirs_exist_ok=True)
        months = [f"2025-{month:02}" for month in range(4, 13)] + ["2026-01", "2026-02"]
        for month, (day, path) in itertools.product(months, enumerate(sorted((source / "marks").iterdir()), 1)):
            date = f"{month}-{day:02}"
            (desk / "marks" / f"{date}.csv").write_text(path.read_text().replace(path.stem, date))

    return loads.kept("year-of-marks", make, like=source)


def year(loads: Loads) -> Iterator[str]:
    desks = {"a month": marks.month(loads), "a year": year_of_marks(loads)}
    loads.forget()
    for name, desk in desks.items():
        yield f"{name} of marks, a month's first report: {once(loads, 'report', desk, '--format=json', cached=True)}"
    month, whole = reports_of(loads, *desks.values(), cached=True)
    yield f"later reports: {month}, and with a year {whole}; {whole.seconds / month.seconds:.2f} times as long"

    def first_screen(source: Path) -> float:
        """The month's last day is the one that is followed."""
        desk = loads.scratch(like=source)
        *earlier, today = sorted((source / "orders").iterdir())
        for log in earlier:
            shutil.copy(log, desk / "orders")
        followed(desk, f"time,event\n{today.stem}T10:00:00,heartbeat\n")
        return median([start(loads, "live", desk) for _ in range(ROUNDS + 1)][1:])

    short, long = map(first_screen, desks.values())
    yield f"live to its first screen: {short:.2f} s, and with a year {long:.2f} s; {long / short:.2f} times as long"


def market(loads: Loads) -> Iterator[str]:
    source = loads.native()

    def with_quotes(count: int) -> Path:
        def make(desk: Path) -> None:
            (desk / "orders/day.csv").hardlink_to(log_of(source))
            (desk / "market").mkdir()
            rows = f"""SELECT time, symbol, price::DECIMAL(18,1) AS bid, 10 AS bid_qty, bid + 1 AS ask, 10 AS ask_qty
                FROM {TEXT}, range(3) WHERE event = 'add' ORDER BY time LIMIT {count}"""
            duckdb.execute(f"COPY ({rows}) TO '{desk / 'market/day.csv'}' (HEADER)", {"log": str(log_of(source))})

        return loads.kept(f"market-{count}", make, like=source)

    counts = [DAY // 5, DAY]
    plain, *others = reports_of(loads, source, *map(with_quotes, counts))
    yield f"a report with no market: {plain}"
    for count, cost in zip(counts, others, strict=True):
        yield f"beside {count:,} quotes of the market: {cost}"
