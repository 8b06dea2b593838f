#!/usr/bin/env python3
"""Runs your Tofino compiler on a folder from `rmtsim export`, and sets its figures beside rmtsim's.

Exit status: 0 the compiler takes no more stages, and its pages are within 3%; 1 it takes more stages,
or other pages; 2 it could not be run, or refused the program.
"""

from __future__ import annotations

import argparse
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

COMPILERS = ("bf-p4c", "p4c-barefoot")
PAGES_TOLERANCE = 0.03
LOG_LINES = 30


class Failure(Exception):
    """Why there is nothing to compare."""


@dataclass
class Use:
    """What one table takes."""

    stages: set[int] = field(default_factory=set)
    pages: int = 0
    blocks: int = 0

    def cells(self) -> list[str]:
        first, last = min(self.stages, default="-"), max(self.stages, default="-")
        return [f"{first}" if first == last else f"{first}-{last}", str(self.pages), str(self.blocks)]


def find_compiler(named: str | None) -> list[str]:
    """The command that the user gave, or else the first known compiler on the PATH."""
    command = shlex.split(named) if named else [name for name in COMPILERS if shutil.which(name)][:1]
    if not command or not shutil.which(command[0]):
        wanted = named or " or ".join(COMPILERS)
        raise Failure(f"found no {wanted}; name your compiler with --compiler or RMTSIM_TOFINO_P4C")
    return command


def compile_program(command: list[str], export: Path, ours: dict[str, Any], output: Path) -> None:
    generation = 1 if ours["target"] == "tofino" else 2
    command = [*command, "--target", ours["target"], "--arch", ours["architecture"], "-g", "-o", str(output)]
    if Path(command[0]).name == "p4c-barefoot":
        # The driver would define this.
        command.append(f"-D__TARGET_TOFINO__={generation}")
    output.mkdir(parents=True, exist_ok=True)
    done = subprocess.run([*command, str(export / "program.p4")], capture_output=True, text=True, check=False)
    log = done.stdout + done.stderr
    (output / "compiler.log").write_text(log, encoding="utf-8")
    if done.returncode != 0:
        raise Failure("\n".join([*log.splitlines()[-LOG_LINES:], f"the compiler ended with {done.returncode}"]))


def read_resources(output: Path, ours: dict[str, Any]) -> tuple[dict[str, Use], int]:
    """What the compiler gave each of rmtsim's tables, and its stages. Its own tables keep their names."""
    found = sorted(output.rglob("resources.json"))
    if not found:
        raise Failure(f"the compiler left no resources.json in {output}")
    owners = {p4_name: table["name"] for table in ours["tables"] for p4_name in table["p4_tables"]}
    uses: dict[str, Use] = defaultdict(Use)
    stages = 0

    def use_of(memory: dict[str, Any], stage: int) -> Use:
        name = memory["usages"][0]["used_by"].split("$")[0].split(".")[-1]
        use = uses[owners.get(name, name)]
        use.stages.add(stage)
        return use

    for stage in json.loads(found[0].read_text(encoding="utf-8"))["resources"]["mau"]["mau_stages"]:
        number = stage["stage_number"]
        if stage["logical_tables"]["ids"]:
            stages = max(stages, number + 1)
        for page in stage["rams"]["srams"]:
            use_of(page, number).pages += 1
        for block in stage["tcams"]["tcams"]:
            use_of(block, number).blocks += 1
    return uses, stages


def compare(ours: dict[str, Any], theirs: dict[str, Use], stages: int) -> bool:
    """Prints both sets of figures, and says whether they agree."""
    own = {it["name"]: Use(set(it["stages"]), it["sram_pages"], it["tcam_blocks"]) for it in ours["tables"]}
    pages, blocks = sum(use.pages for use in theirs.values()), sum(use.blocks for use in theirs.values())
    rows = [["", "rmtsim:", "", "", "compiler:", "", ""], ["table", *["stages", "pages", "blocks"] * 2]]
    rows += [[name, *own.get(name, Use()).cells(), *theirs.get(name, Use()).cells()] for name in {**own, **theirs}]
    totals = [ours["stages"], ours["sram_pages"], ours["tcam_blocks"], stages, pages, blocks]
    rows.append(["in all", *map(str, totals)])
    width = max(len(row[0]) for row in rows)
    for name, *cells in rows:
        print((name.ljust(width) + "".join(cell.rjust(11) for cell in cells)).rstrip())
    return bool(stages <= ours["stages"] and abs(pages - ours["sram_pages"]) <= PAGES_TOLERANCE * pages)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("export", type=Path, help="a folder from `rmtsim export --target tofino`")
    parser.add_argument(
        "--compiler",
        default=os.environ.get("RMTSIM_TOFINO_P4C"),
        help="its command, with any flags (default: RMTSIM_TOFINO_P4C, or bf-p4c on the PATH)",
    )
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the compiler's output in this new folder")
    arguments = parser.parse_args()
    try:
        placement = arguments.export / "placement.json"
        if not placement.is_file():
            raise Failure(f"{arguments.export} has no placement.json; write it with `rmtsim export --target tofino`")
        if arguments.keep and arguments.keep.exists():
            raise Failure(f"{arguments.keep} is there already; name a new folder")
        ours = json.loads(placement.read_text(encoding="utf-8"))
        with tempfile.TemporaryDirectory() as scratch:
            output = arguments.keep or Path(scratch)
            compile_program(find_compiler(arguments.compiler), arguments.export, ours, output)
            return 0 if compare(ours, *read_resources(output, ours)) else 1
    except (Failure, OSError, ValueError) as failure:
        print(f"error: {failure}", file=sys.stderr)
    except KeyError as missing:
        print(f"error: placement.json or the compiler's resources.json has no {missing}", file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main())
