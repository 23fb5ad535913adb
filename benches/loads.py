"""The desks that the benchmarks read. Each is made once, and kept until its folder is removed."""

import gzip
import os
import random
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import duckdb

DAY = 5_000_000
FIRST_DAY = "2026-03-02"
COLUMNS = {
    "time": "TIMESTAMP_NS", "account": "VARCHAR", "symbol": "VARCHAR", "event": "VARCHAR", "order": "UBIGINT",
    "side": "VARCHAR", "price": "DECIMAL(18,5)", "qty": "BIGINT", "trade": "UBIGINT", "liquidity": "VARCHAR",
    "fee": "DECIMAL(18,2)", "counterparty": "VARCHAR", "value": "DECIMAL(18,2)", "flags": "VARCHAR",
}  # fmt: skip
SCAN = f"read_csv($log, header = true, auto_detect = false, columns = {COLUMNS})"
FUTURE = "SPYF-3.26"


def log_of(desk: Path) -> Path:
    return min((desk / "orders").iterdir())


def owe_the_future(desk: Path, maker: str, account: str) -> None:
    """Adds the SPY program, whose one contract has a limit of 1.2."""
    with (desk / "desk.toml").open("a") as settings:
        settings.write(f'\n[[maker]]\nname = "{maker}"\nprograms = ["spy-futures"]\naccounts = ["{account}"]\n')
    listed = desk / "instruments.csv"
    cells = {"symbol": FUTURE, "asset": "SPYF", "kind": "future", "expiry": "2026-03-31", "tick": "0.01"}
    header = listed.read_text().partition("\n")[0].split(",")
    with listed.open("a") as instruments, (desk / "marks.csv").open("a") as marks:
        instruments.write(",".join(cells.get(column, "") for column in header) + "\n")
        marks.write(f"2026-02-27,{FUTURE},settlement,600\n")


def leb128(number: int, signed: bool = False) -> bytes:
    out = bytearray()
    while not (-64 <= number < 64 if signed else number < 128):
        out.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes(out) + bytes([number & 0x7F])


def write_qsh(path: Path, records: int) -> None:
    """One future through a quant: adds, and cancels of the 2,000 orders that rest."""
    rng, name, escape = random.Random(1), f"Plaza2:{FUTURE}::1:0.01".encode(), b"\xff\xff\xff\x7f"
    out = bytearray(b"QScalp History Data\x04\0\0" + bytes(8) + b"\x01\x70" + leb128(len(name)) + name)
    wait = escape + leb128(62_135_596_800_000 + 1_772_445_600_000, signed=True)
    resting: list[tuple[int, int, int]] = []
    last_order = last_price = 0
    for _ in range(records):
        if len(resting) < 2000:
            side, step = rng.choice((0x10, 0x20)), rng.randrange(1, 40)
            last_order += step
            price = 60_000 + rng.randrange(1, 200) * (-1 if side == 0x10 else 1)
            resting.append((last_order, side, price))
            flags, order = side | 0x84, leb128(step)
        else:
            number, side, price = resting.pop(rng.randrange(len(resting)))
            flags, order = side | 0x2080, leb128(number - last_order, signed=True)
        out += (
            b"\0\x0f" + flags.to_bytes(2, "little") + wait + order + leb128(price - last_price, signed=True) + b"\x14"
        )
        last_price, wait = price, leb128(rng.randrange(2 * 31_800_000 // records + 1))
    path.write_bytes(gzip.compress(out, 6))


@dataclass
class Loads:
    kvant: Path
    folder: Path

    def environment(self) -> dict[str, str]:
        return {**os.environ, "KVANT_CACHE": str(self.folder / "cache"), "LC_ALL": "C", "TERM": "xterm-256color"}

    def forget(self) -> None:
        """Empties kvant's cache."""
        shutil.rmtree(self.folder / "cache", ignore_errors=True)

    def scratch(self, like: Path | None = None) -> Path:
        """A folder for one run: empty, or with the tables of another desk and no orders."""
        desk = self.folder / "scratch"
        shutil.rmtree(desk, ignore_errors=True)
        desk.mkdir(parents=True)
        if like:
            shutil.copytree(like, desk, ignore=shutil.ignore_patterns("orders"), dirs_exist_ok=True)
            (desk / "orders").mkdir()
        return desk

    def kept(self, name: str, make: Callable[[Path], object], like: Path | None = None) -> Path:
        desk = self.folder / name
        if not desk.exists():
            draft = self.scratch(like)
            make(draft)
            draft.rename(desk)
            os.sync()
        return desk

    def native(self, records: int = DAY, makers: int = 1, days: int = 1) -> Path:
        options = [f"--records={records}", f"--makers={makers}", f"--days={days}"]
        return self.kept(
            f"native-{records}-{makers}-{days}",
            lambda desk: subprocess.run([self.kvant, "simulate", desk, *options], check=True, capture_output=True),
        )

    def exchange(self) -> Path:
        """The native day in the exchange's derivatives layout, with the market as one maker."""
        source = self.native()

        def make(desk: Path) -> None:
            settings = desk / "desk.toml"
            settings.write_text(settings.read_text().replace("M000001", "*"))
            rows = f"""
                SELECT symbol AS "#SYMBOL", 'C' AS SYSTEM, if(side = 'sell', 'S', 'B') AS TYPE,
                    strftime(time::TIMESTAMP, '%Y%m%d%H%M%S%g') AS MOMENT, "order" AS ID, (event = 'add')::INT AS ACTION,
                    coalesce(price, 100) AS PRICE, coalesce(qty, 100) AS VOLUME, NULL AS ID_DEAL, NULL AS PRICE_DEAL
                FROM {SCAN} WHERE event IN ('add', 'cancel')"""
            table = duckdb.sql(rows, params={"log": str(log_of(source))})
            assert table is not None
            table.write_csv(str(desk / "orders/day.csv"), quotechar="'")

        return self.kept("exchange", make, like=source)

    def qsh(self) -> Path:
        def make(desk: Path) -> None:
            (desk / "desk.toml").write_text("")
            owe_the_future(desk, "market", "*")
            write_qsh(desk / "orders/day.qsh", DAY)

        return self.kept("qsh", make, like=self.native())

    def rushed(self, rate: int, seconds: int) -> Path:
        """A file of the native day's first records, with their times moved up to `rate` a second."""
        source = self.native()

        def make(folder: Path) -> None:
            with log_of(source).open() as lines, (folder / "records.csv").open("w") as out:
                out.write(next(lines))
                for count, line in zip(range(rate * seconds), lines):
                    second, nanos = divmod(count * (10**9 // rate), 10**9)
                    out.write(f"{FIRST_DAY}T10:{second // 60:02}:{second % 60:02}.{nanos:09},{line.partition(',')[2]}")

        return self.kept(f"rushed-{rate}-{seconds}", make) / "records.csv"
