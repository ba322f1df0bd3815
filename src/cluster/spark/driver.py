"""The Spark application of one session: `spark-submit driver.py SOCKET`.

It builds an RDD for each stage that the session describes on the socket, and runs the session's jobs.
messages.ts defines what is said. The application ends when the socket closes.
"""

from __future__ import annotations

import base64
import json
import os
import re
import shutil
import socket
import struct
import sys
import tempfile
import threading
import time
import traceback
import zipfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, cast

import pointframe_task
from pyspark import RDD, SparkConf, SparkContext, StorageLevel
from pyspark.rdd import _load_from_socket
from pyspark.serializers import NoOpSerializer

Message = dict[str, Any]

ARCHIVE = "pointframe-package.zip"
DEFAULTS = {
    # So that fetching a job's first results need not wait for its last task.
    "spark.scheduler.mode": "FAIR",
    # Spark would count all that a job ever sends, although the session holds only a little at a time.
    "spark.driver.maxResultSize": "0",
    # Freed shuffles leave the executors' disks when the driver collects garbage.
    "spark.cleaner.periodicGC.interval": "5min",
    "spark.locality.wait": "1s",
    "spark.ui.showConsoleProgress": "false",
}
ENCRYPTION = ("spark.io.encryption.enabled", "spark.network.crypto.enabled", "spark.ssl.enabled")
LEVELS = {
    "memory": StorageLevel(False, True, False, True),
    "disk": StorageLevel.DISK_ONLY,
    "memory-and-disk": StorageLevel(True, True, False, True),
}


class Session:
    """The socket. A message is the length of its JSON, the JSON, and the blobs whose lengths that lists."""

    def __init__(self, path: str) -> None:
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.connect(path)
        self.lock = threading.Lock()

    def send(self, kind: str, blobs: Sequence[bytes] = (), **fields: object) -> None:
        header = json.dumps({"kind": kind, "blobs": [len(blob) for blob in blobs], **fields}).encode()
        with self.lock:
            for part in (struct.pack("<I", len(header)) + header, *blobs):
                self.socket.sendall(part)

    def messages(self) -> Iterator[Message]:
        with self.socket.makefile("rb") as stream:
            while length := stream.read(4):
                message = json.loads(stream.read(*struct.unpack("<I", length)))
                yield {**message, "blobs": [stream.read(size) for size in message["blobs"]]}

    def extend(self, reports: list[pointframe_task.Report]) -> None:
        """This is the total of an accumulator, so Spark calls it as each task succeeds."""
        for stage, position, report, records in reports:
            self.send("task", [report, *(records or ())], stage=stage, position=position, whole=records is not None)


class Application:
    def __init__(self, session: Session, start: Message) -> None:
        self.session = session
        self.start = start
        conf = SparkConf()
        for key, value in DEFAULTS.items():
            conf.setIfMissing(key, value)
        # Ciphers are fast only with the compiler that these options turn off.
        if not any(conf.get(key, "false").lower() == "true" for key in ENCRYPTION):
            conf.setIfMissing("spark.executor.defaultJavaOptions", start["javaOptions"])
        if conf.contains("spark.executor.pyspark.memory"):
            sys.exit("Unset spark.executor.pyspark.memory: its limit on address space stops Node's WebAssembly.")
        # Any, for the parts of Spark that only its JVM offers.
        self.context: Any = SparkContext(conf=conf)
        self.jvm = cast(Any, self.context._jvm)
        self.context.addPyFile(pointframe_task.__file__)
        self.context.addArchive(pack(start["files"], os.path.join(start["folder"], ARCHIVE)))
        self.reports = self.context.accumulator(session, pointframe_task.Reports())
        self.broadcasts: dict[str, Any] = {}
        self.rdds: dict[int, Any] = {}
        self.actions: dict[int, list[Future[None]]] = {}
        self.threads = ThreadPoolExecutor(max_workers=256)

        spark = self.jvm.org.apache.spark
        self.partition_class = spark.Partition
        self.new_partition = spark.rdd.CoalescedRDDPartition
        self.python_rdd = spark.api.python.PythonRDD
        fields = self.jvm.java.lang.Class.forName("org.apache.spark.rdd.RDD").getDeclaredFields()
        self.partitions_field = next(field for field in fields if field.getName().endswith("partitions_"))
        self.partitions_field.setAccessible(True)

    def on_broadcast(self, message: Message) -> None:
        self.broadcasts[message["id"]] = self.context.broadcast(message["blobs"][0])

    def on_free_broadcast(self, message: Message) -> None:
        # Not `destroy`: Spark could then no longer read a cache that was computed with it.
        self.broadcasts.pop(message["id"]).unpersist()

    def on_stage(self, message: Message) -> None:
        description, inputs = message["blobs"]
        self.context._jsc.setCallSite(message["name"])
        records = self.one_each(inputs, message["tasks"])
        if message["parents"]:
            records = self.gathered([records, *(self.rdds[parent] for parent in message["parents"])], message["groups"])
        function = pointframe_task.StageFunction(
            id=message["id"],
            description=description,
            broadcasts={name: self.broadcasts[name] for name in message["broadcasts"]},
            reports=self.reports,
            shuffles="reducers" in message or message["cut"],
            keeps_position=message["cut"],
            inline_bytes=message.get("inlineBytes", 0),
            node=self.start["node"],
            archive=ARCHIVE,
            task_memory_bytes=self.start["taskMemoryBytes"],
        )
        piped: Any = RDD(records, self.context, NoOpSerializer()).mapPartitionsWithIndex(function)
        piped._bypass_serializer = True
        output = piped._jrdd.setName(message["name"])
        if function.shuffles:
            pairs = self.jvm.PairwiseRDD(output.rdd()).asJavaPairRDD()
            partitioner = self.jvm.PythonPartitioner(message.get("reducers", message["tasks"]), message["id"])
            output = pairs.partitionBy(partitioner).values()
        if "level" in message:
            output.persist(self.context._getJavaStorageLevel(LEVELS[message["level"]]))
        self.rdds[message["id"]] = output

    def one_each(self, records: bytes, count: int) -> Any:
        """An RDD with a partition for each record."""
        with tempfile.NamedTemporaryFile(dir=self.start["folder"]) as file:
            file.write(records)
            file.flush()
            return self.python_rdd.readRDDFromFile(self.context._jsc, file.name, count)

    def gathered(self, rdds: list[Any], groups: list[list[int]]) -> Any:
        """An RDD whose partitions each read a group of the partitions of `rdds`, numbered end to end.

        That is a coalesced RDD with groups of our choosing. Spark's way to choose them needs a class on every
        executor, so they go straight into the field where it would keep them.
        """
        new_array = self.context._gateway.new_array
        union = rdds[0]
        for rdd in rdds[1:]:
            union = union.union(rdd)
        members = [member for group in groups for member in group]
        numbers = new_array(self.jvm.int, len(members))
        self.jvm.java.nio.ByteBuffer.wrap(struct.pack(f"!{len(members)}i", *members)).asIntBuffer().get(numbers)
        parent, copy, nowhere = union.rdd(), self.jvm.java.util.Arrays.copyOfRange, self.jvm.scala.Option.empty()
        partitions, end = new_array(self.partition_class, len(groups)), 0
        for index, group in enumerate(groups):
            start, end = end, end + len(group)
            partitions[index] = self.new_partition(index, parent, copy(numbers, start, end), nowhere)
        coalesced = union.coalesce(len(groups))
        self.partitions_field.set(coalesced.rdd(), partitions)
        return coalesced

    def on_free(self, message: Message) -> None:
        self.rdds.pop(message["id"]).unpersist(False)

    def on_run(self, message: Message) -> None:
        rdd = self.rdds[message["stage"]]

        def run() -> None:
            if message["shuffles"]:
                shuffled = rdd.rdd().dependencies().head().rdd()
                self.context._jsc.sc().submitMapStage(shuffled.dependencies().head()).get()
            else:
                rdd.count()
            self.session.send("done", job=message["job"])

        self.act(message, "jobs", run)

    def on_fetch(self, message: Message) -> None:
        rdd = self.rdds[message["stage"]]

        def fetch() -> None:
            served = self.python_rdd.runJob(self.context._jsc.sc(), rdd, message["positions"])
            self.session.send("fetched", list(_load_from_socket(served, NoOpSerializer())), job=message["job"])

        self.act(message, "results", fetch)

    def act(self, message: Message, pool: str, action: Callable[[], None]) -> None:
        job = message["job"]

        def attempt() -> None:
            try:
                self.context.setJobGroup(f"pointframe-{job}", message["name"])
                self.context._jsc.setCallSite(message["name"])
                self.context.setLocalProperty("spark.scheduler.pool", f"pointframe-{pool}")
                action()
            except Exception:  # noqa: BLE001 (whatever it is, the session must hear of it)
                self.session.send("failed", job=job, failure=failure_in(traceback.format_exc()))

        running = [future for future in self.actions.get(job, []) if not future.done()]
        self.actions[job] = [*running, self.threads.submit(attempt)]

    def on_cancel(self, message: Message) -> None:
        actions = self.actions.pop(message["job"], [])

        def cancel() -> None:
            # Spark forgets a cancellation that comes before its job.
            while wait(actions, timeout=0.05).not_done:
                self.context.cancelJobGroup(f"pointframe-{message['job']}")

        self.threads.submit(cancel)

    def watch(self) -> None:
        """Tells the session whether there are executors, and ends an application that Spark has stopped."""
        context = self.context._jsc.sc()
        while not context.isStopped():
            self.session.send("executors", some=context.isLocal() or not context.getExecutorIds().isEmpty())
            time.sleep(1)
        self.session.socket.shutdown(socket.SHUT_RDWR)


def pack(files: list[list[str]], path: str) -> str:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
        for source, name in files:
            archive.write(source, name)
    return path


def failure_in(trace: str) -> Message:
    """What a task said of its failure, or else Spark's own words without their stack."""
    # The last, since a user's message comes before it and may say anything.
    if found := re.findall(r"pointframe-failure:([\w+/=]+)", trace):
        return json.loads(base64.b64decode(found[-1]))
    words = trace.rpartition("An error occurred while calling ")[2].partition("\n: ")[2] or trace
    return {"code": "SPARK_FAILED", "message": "Spark failed the job: " + re.split(r"\n\tat |\nDriver stack", words)[0]}


def main() -> None:
    session = Session(sys.argv[1])
    messages = session.messages()
    start = next(messages)
    starting = threading.Event()

    def leave_if_abandoned() -> None:
        # Spark may wait in a queue for hours. The session says nothing more until it hears "ready".
        if not session.socket.recv(1, socket.MSG_PEEK) and starting.is_set():
            os._exit(1)

    starting.set()
    threading.Thread(target=leave_if_abandoned, daemon=True).start()
    application = Application(session, start)
    starting.clear()
    try:
        session.send("ready")
        threading.Thread(target=application.watch, daemon=True).start()
        for message in messages:
            getattr(application, "on_" + message["kind"].replace("-", "_"))(message)
        closed = not application.context._jsc.sc().isStopped()
    finally:
        application.context.stop()
    # A session that was killed cannot remove its folder. One whose Spark has failed needs the log in it.
    if closed:
        shutil.rmtree(start["folder"], ignore_errors=True)


if __name__ == "__main__":
    main()
