"""Adds the entries beside this file to the running program: bfshell -b /full/path/to/load.py"""

from __future__ import annotations

import contextlib
import io
import json
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

PROGRAM = "program"
BATCH = 4096


def batches(path: Path) -> Iterator[list[str]]:
    """The file's entries, each of which is a line, a batch at a time."""
    with path.open(encoding="ascii") as lines:
        entries = (line.rstrip(",\n") for line in lines if line.startswith("{"))
        yield from iter(lambda: list(islice(entries, BATCH)), [])


def add(runtime: Any, entries: list[str]) -> None:
    """Adds entries of one table, in one batch."""
    name = json.loads(entries[0])["table_name"]
    table = getattr(runtime, PROGRAM)
    for word in name.split("."):
        table = getattr(table, word)
    # add_from_json raises nothing: it prints why it stopped.
    printed = io.StringIO()
    runtime.batch_begin()
    try:
        with contextlib.redirect_stdout(printed):
            table.add_from_json("[" + ",".join(entries) + "]")
    finally:
        runtime.batch_end()
    if printed.getvalue():
        raise RuntimeError(f"{name} is incomplete: {printed.getvalue().strip()}")


def load(runtime: Any, folder: Path) -> None:
    """Adds every file, in the order of their numbers."""
    paths = sorted(folder.glob("*.json"), key=lambda path: int(path.name.split("-")[0]))
    if not paths:
        raise FileNotFoundError(f"{folder} holds no entries")
    for path in paths:
        count = 0
        for entries in batches(path):
            add(runtime, entries)
            count += len(entries)
        print(f"{path.name}: {count} entries")
    runtime.complete_operations()


# BfRt's shell gives its scripts the global `bfrt`.
load(globals()["bfrt"], Path(__file__).resolve().parent / "entries")
