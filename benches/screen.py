"""kvant in a pseudo-terminal, with its screen kept by a terminal emulator."""

import fcntl
import os
import pty
import select
import struct
import subprocess
import termios
import time
from pathlib import Path
from typing import Self

import pyte

from loads import Loads

COLUMNS, LINES = 120, 36
PATIENCE = 120.0


class Screen:
    def __init__(self, loads: Loads, *arguments: str | Path) -> None:
        self.cells = pyte.Screen(COLUMNS, LINES)
        self.emulator = pyte.ByteStream(self.cells)
        self.master, slave = pty.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("HHHH", LINES, COLUMNS, 0, 0))
        self.started = time.perf_counter()
        self.process = subprocess.Popen(
            [loads.kvant, *arguments],
            stdin=slave,
            stdout=slave,
            stderr=slave,
            env=loads.environment(),
            start_new_session=True,
        )
        os.close(slave)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()
        os.close(self.master)

    def press(self, keys: str) -> float:
        now = time.perf_counter()
        os.write(self.master, keys.encode())
        return now

    def look(self, wait: float) -> bool:
        """Takes in what has been drawn, and says whether there was anything."""
        drawn = bool(select.select([self.master], [], [], max(wait, 0))[0])
        if drawn:
            self.emulator.feed(os.read(self.master, 1 << 16))
        return drawn

    def idle(self, seconds: float) -> None:
        end = time.perf_counter() + seconds
        while (left := end - time.perf_counter()) > 0:
            self.look(left)

    def text(self, lines: int = LINES) -> str:
        rows = (self.cells.buffer[line] for line in range(lines))
        return "\n".join("".join(row[column].data for column in range(COLUMNS)) for row in rows)

    def shows(self, text: str, lines: int = 3) -> float:
        """When `text` came to be in the top `lines`."""
        while text not in self.text(lines):
            if not self.look(PATIENCE):
                raise TimeoutError(f"no `{text}` in\n{self.text()}")
        return time.perf_counter()

    def busy_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def share_of_a_core(self, seconds: float) -> float:
        before = self.busy_seconds()
        self.idle(seconds)
        return (self.busy_seconds() - before) / seconds
