"""Kills a process that writes records as fast as it can. Arguments: a folder, and how often."""

import os
import random
import signal
import sys
from pathlib import Path

from dadta.record.rows import NoteRow
from dadta.record.writer import RecordWriter


def write(folder, steps):
    """Says what it has committed, a line each time. Each step first sends `steps` a byte."""
    while True:
        os.write(steps, b".")
        with RecordWriter.create(folder / "a.dadta", {"subject": "a"}) as record:
            for number in range(1, 3):
                os.write(steps, b".")
                record.add(NoteRow(number, "x" * 5000))
                record.commit()
                os.write(1, f"{folder.name}/{record.path.name} {number}\n".encode())
            os.write(steps, b".")


if __name__ == "__main__":
    rng = random.Random(0)
    for turn in range(int(sys.argv[2])):
        ours, theirs = os.pipe()
        if not (child := os.fork()):
            write(Path(sys.argv[1]) / str(turn), theirs)
        os.close(theirs)
        for _ in range(1 + turn % 8):  # each step in turn, however slow the machine is
            os.read(ours, 1)
        sum(range(rng.randrange(200_000)))  # and some way into it
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        os.close(ours)
