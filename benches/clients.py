"""The flooded live desk, with a hundred HTTP clients attached. Half of them never read."""

import contextlib
import multiprocessing
import select
import socket
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection

CLIENTS = 100
PATHS = ["/events", "/status", "/metrics", "/obligations", "/health"]


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def ask(port: int, path: str) -> socket.socket:
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    client.connect(("127.0.0.1", port))
    client.sendall(f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: close\r\n\r\n".encode())
    return client


def visit(port: int, parent: Connection) -> None:
    """Each reader asks again a second after its answer ends. Stalled clients are replaced, five a second."""
    paths = [PATHS[number % len(PATHS)] for number in range(CLIENTS // 2)]
    readers: dict[socket.socket, str] = {}
    stalled: list[socket.socket] = []
    answered = 0
    while not parent.poll():
        for client in stalled[: len(PATHS)]:
            client.close()
        del stalled[: len(PATHS)]
        stalled += [ask(port, PATHS[number % len(PATHS)]) for number in range(len(stalled), CLIENTS // 2)]
        readers |= {ask(port, path): path for path in paths}
        paths, until = [], time.perf_counter() + 1
        while (left := until - time.perf_counter()) > 0:
            for client in select.select(list(readers), [], [], left)[0]:
                bytes_read = client.recv(1 << 20)
                answered += bytes_read.startswith(b"HTTP/1.1 200")
                if not bytes_read:
                    paths.append(readers.pop(client))
                    client.close()
    parent.send(answered)


@contextlib.contextmanager
def attached(port: int) -> Iterator[list[int]]:
    """Gives a list that ends up with the count of answers. The clients run in a process of their own."""
    ours, theirs = multiprocessing.Pipe()
    visitor = multiprocessing.get_context("spawn").Process(target=visit, args=(port, theirs), daemon=True)
    visitor.start()
    answered: list[int] = []
    yield answered
    ours.send(None)
    answered.append(ours.recv())
    visitor.join()
