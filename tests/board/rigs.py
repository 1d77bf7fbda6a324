"""Boards to test against: a virtual one behind a bad cable, and a silent one."""

import os
import random
import select
import subprocess
import threading
import time
import tty
from contextlib import contextmanager

from pyedge.device.virtual.board import PROGRAM


class BadCable:
    """A virtual board whose frames get lost, corrupted, cut short or drowned in text."""

    def __init__(self, flash, fault_rate=0.0, reset_rate=0.0):
        self.fault_rate, self.reset_rate = fault_rate, reset_rate
        self.faults = {"up": 0, "down": 0}
        self.before_frame = lambda direction, frame: frame  # a test's own mischief
        self._flash, self._random, self._running = flash, random.Random(0), True
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.port = os.ttyname(self._slave)
        flash.touch()
        self._start()
        self._thread = threading.Thread(target=self._relay)
        self._thread.start()

    def _start(self):
        pipe = subprocess.PIPE
        self._board = subprocess.Popen([PROGRAM, self._flash], stdin=pipe, stdout=pipe, bufsize=0)
        self._unfinished = {"up": b"", "down": b""}

    def _stop(self):
        self._board.kill()
        self._board.communicate()

    def power_cycle(self):
        """Only from `before_frame`."""
        self._stop()
        self._start()
        os.write(self._master, b"\r\nbooting...\r\n")

    def _spoil(self, direction, frame):
        if self._random.random() < self.reset_rate:
            self.power_cycle()
        frame = self.before_frame(direction, frame)
        if not frame or self._random.random() >= self.fault_rate:
            return frame
        self.faults[direction] += 1
        at = self._random.randrange(len(frame))
        flipped = frame[:at] + bytes([frame[at] ^ 1 << self._random.randrange(8)]) + frame[at + 1 :]
        return self._random.choice([b"", flipped, frame[:at], frame[:at] + b"noise" + frame[at:]])

    def _relay(self):
        while self._running:
            sources = {self._master: "down", self._board.stdout.fileno(): "up"}
            for source in select.select(list(sources), [], [], 0.05)[0][:1]:
                direction = sources[source]
                data = self._unfinished[direction] + os.read(source, 4096)
                *frames, self._unfinished[direction] = data.split(b"\0")
                for frame in filter(None, frames):
                    spoilt = self._spoil(direction, b"\0" + frame + b"\0")
                    os.write(
                        self._master if direction == "up" else self._board.stdin.fileno(), spoilt
                    )

    def unplug(self):
        if self._running:
            self._running = False
            self._thread.join()
            self._stop()
            os.close(self._master)
            os.close(self._slave)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()


@contextmanager
def silent_port():
    master, slave = os.openpty()
    try:
        yield os.ttyname(slave)
    finally:
        os.close(master)
        os.close(slave)


def busy_share(process, seconds=1.0):
    """The share of a processor that a process uses."""

    def used():
        with open(f"/proc/{process.pid}/stat") as file:  # noqa: PTH123
            return sum(map(int, file.read().rpartition(")")[2].split()[11:13]))

    before = used()
    time.sleep(seconds)
    return (used() - before) / os.sysconf("SC_CLK_TCK") / seconds
