"""On an executor: passes each Spark task's records through a Node process, which outlives the task.

records.ts defines the records and the messages. Here they are bytes, but for the reducer in a record's tag.
"""

from __future__ import annotations

import base64
import gc
import json
import os
import shutil
import socket
import struct
import subprocess
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from pyspark import AccumulatorParam, SparkFiles, TaskContext

MESSAGE = struct.Struct("<BI")
DESCRIPTION, RECORD, RUN, BROADCAST, DONE, FAILED = range(6)
REDUCER = struct.Struct("<8xI")
LEAST_NODE = (20, 19)

# A task's stage and position, what Node reported, and its records, or None if they are too large to travel along.
Report = tuple[int, int, bytes, Any]


class Reports(AccumulatorParam):
    def zero(self, value: Any) -> list[Report]:
        return []

    def addInPlace(self, total: Any, reports: list[Report]) -> Any:
        total.extend(reports)
        return total


class TaskError(Exception):
    """Spark passes an exception on as text, in which the driver finds the details again."""

    def __init__(self, message: str, **details: object) -> None:
        context = TaskContext.get()
        attempts = context.attemptNumber() + 1 if context else 1
        encoded = json.dumps({"message": message, "attempts": attempts, **details}).encode()
        super().__init__(f"{message}\npointframe-failure:{base64.b64encode(encoded).decode()}")


class NodeDied(Exception):
    pass


def find_node(on_driver: str) -> str:
    named = os.environ.get("POINTFRAME_NODE")
    found = "no Node"
    for candidate in [named] if named else [on_driver, "node"]:
        program = shutil.which(candidate)
        if not program:
            continue
        version = subprocess.run([program, "--version"], capture_output=True, text=True, check=False).stdout.strip()
        numbers = tuple(int(part) for part in version[1:].split(".")[:2] if part.isdigit())
        if numbers >= LEAST_NODE:
            return program
        found = f"Node {version or 'that does not run'} at {program}"
    looked = f"POINTFRAME_NODE is {named}" if named else f"it looked at {on_driver} and on its PATH"
    raise TaskError(
        f"The Spark executor on {socket.gethostname()} found {found}: {looked}. "
        f"Install Node {LEAST_NODE[0]}.{LEAST_NODE[1]} or later (https://nodejs.org) on every host or image that "
        "runs executors, and put it on their PATH or name it in spark.executorEnv.POINTFRAME_NODE.",
        code="NODE_MISSING",
    )


class NodeProcess:
    def __init__(self, program: str, archive: str, task_memory_bytes: int) -> None:
        script = os.path.join(SparkFiles.get(archive), "dist", "cluster", "spark", "task-process.js")
        # Spark removes its local folders even after a kill.
        folders = os.environ.get("SPARK_LOCAL_DIRS", "").split(",")
        scratch = folders[os.getpid() % len(folders)]
        ours, theirs = socket.socketpair()
        with ours, theirs:
            self.process = subprocess.Popen(
                [program, script, str(theirs.fileno()), str(os.getpid()), str(task_memory_bytes)],
                stdin=subprocess.DEVNULL,
                stdout=2,
                pass_fds=[theirs.fileno()],
                env={**os.environ, "TMPDIR": scratch} if scratch else None,
            )
            self.reader, self.writer = ours.makefile("rb"), ours.makefile("wb")

    def send(self, kind: int, body: bytes = b"") -> None:
        try:
            self.writer.write(MESSAGE.pack(kind, len(body)))
            self.writer.write(body)
            if kind not in (DESCRIPTION, RECORD):
                self.writer.flush()
        except ConnectionError:
            raise NodeDied from None

    def receive(self) -> tuple[int, bytes]:
        kind, length = MESSAGE.unpack(self.read(MESSAGE.size))
        return kind, self.read(length)

    def read(self, length: int) -> bytes:
        try:
            data = self.reader.read(length)
        except ConnectionError:
            raise NodeDied from None
        if len(data) < length:
            raise NodeDied
        return data


idle: list[NodeProcess] = []
# After each task PySpark collects garbage, which would look through all of its modules again: tens of milliseconds.
gc.freeze()


def forget_archives() -> None:
    """Before each task, PySpark has every importer of an archive read its index again: tens of milliseconds."""
    for path, importer in list(sys.path_importer_cache.items()):
        if type(importer).__name__ == "zipimporter":
            del sys.path_importer_cache[path]


@dataclass(frozen=True)
class StageFunction:
    """What Spark runs on each partition of a stage."""

    id: int
    description: bytes
    broadcasts: dict[str, Any]
    reports: Any
    shuffles: bool
    # Whether that shuffle only cuts the lineage, and leaves each record in its partition.
    keeps_position: bool
    inline_bytes: int
    node: str
    archive: str
    task_memory_bytes: int

    def __call__(self, position: int, records: Iterable[bytes]) -> Iterator[bytes]:
        node = idle.pop() if idle else None
        if node is None or node.process.poll() is not None:
            node = NodeProcess(find_node(self.node), self.archive, self.task_memory_bytes)
        try:
            yield from self.run(node, position, records)
        except NodeDied:
            status = node.process.wait()
            how = f"was ended by signal {-status}" if status < 0 else f"exited with code {status}"
            message = f"Its Node process on {socket.gethostname()} {how}. See that executor's stderr."
            raise TaskError(message, stage=self.id, position=position) from None
        except BaseException:
            node.process.kill()
            raise
        idle.append(node)
        forget_archives()

    def run(self, node: NodeProcess, position: int, records: Iterable[bytes]) -> Iterator[bytes]:
        node.send(DESCRIPTION, self.description)
        for record in records:
            node.send(RECORD, record)
        node.send(RUN)
        kept: list[bytes] = []
        room = self.inline_bytes
        while True:
            kind, body = node.receive()
            if kind == RECORD:
                room -= len(body)
                if room >= 0:
                    kept.append(body)
                if self.shuffles:
                    yield struct.pack("!q", position if self.keeps_position else REDUCER.unpack_from(body)[0])
                yield body
            elif kind == BROADCAST:
                broadcast = self.broadcasts.get(body.decode())
                node.send(*((BROADCAST, broadcast.value) if broadcast else (FAILED, b"")))
            elif kind == DONE:
                self.reports.add([(self.id, position, body, kept if room >= 0 else None)])
                return
            else:
                raise TaskError(**json.loads(body), stage=self.id, position=position)
