"""A folder of finished blocks, from which a study carries on. docs/formats.md has the layout."""

import hashlib
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..inference import pointwise, storage
from .blocks import Block
from .design import Design

_MANIFEST = "lindley-checkpoint.json"


class Checkpoint:
    def __init__(self, folder: str | os.PathLike[str], design: Design) -> None:
        """Claim the folder, or refuse it untouched if it belongs to another design."""
        self.folder, self.design = Path(folder), design
        self.description = design.stored() | {"own functions": _fingerprints(design)}
        text = json.dumps(self.description, sort_keys=True)
        self.digest = hashlib.sha256(text.encode()).hexdigest()
        if self.folder.exists() and not self.folder.is_dir():
            raise ValueError(f"the checkpoint {folder} must be a folder, but is a file")
        if not self._is_claimed():
            with self._writing():
                self.folder.mkdir(parents=True, exist_ok=True)
                storage.write(self.folder / _MANIFEST, "checkpoint", {"design": self.description})
        for leftover in self.folder.glob(".block-*.tmp"):
            with suppress(OSError):
                if leftover.stat().st_mtime < time.time() - 60:  # else a live run may own it
                    leftover.unlink()

    def finished(self) -> Iterator[tuple[Block, np.ndarray]]:
        """The blocks that can be read back whole. The others will be computed again."""
        for digest, block, table in self._readable():
            if digest == self.digest:
                yield block, table

    def keep(self, block: Block, table: np.ndarray) -> None:
        path = self.folder / f"block-{block.scenario}-{block.n}-{block.method}-{block.first}.npz"
        label = {"version": storage.VERSIONS["checkpoint"], "design": self.digest, "block": block}
        with self._writing(), storage.replacing(path) as file:
            np.savez(file, label=json.dumps(label), table=table)

    def _is_claimed(self) -> bool:
        try:
            json.loads((self.folder / _MANIFEST).read_bytes())
        except (FileNotFoundError, ValueError):  # new, or torn: the blocks name their design too
            if any(digest != self.digest for digest, *_ in self._readable()):
                self._refuse("its blocks were computed for different settings")
            return False
        theirs = storage.read(self.folder / _MANIFEST)[1].get("design", {})
        differences = [
            f"{name} was {_shown(name, theirs.get(name))}, and is now {_shown(name, ours)}"
            for name, ours in self.description.items()
            if theirs.get(name) != ours
        ]
        if differences:
            self._refuse("; ".join(differences))
        return True

    def _refuse(self, difference: str) -> None:
        raise ValueError(
            f"the checkpoint {self.folder} belongs to another design, and was left untouched:"
            f" {difference}. Use the same settings, or another folder"
        )

    def _readable(self) -> Iterator[tuple[str, Block, np.ndarray]]:
        for path in sorted(self.folder.glob("block-*.npz")):
            try:
                # An npz file is a zip archive, whose checksums find a torn or damaged one.
                with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                    label, table = json.loads(archive["label"].item()), archive["table"]
                found = label["design"], Block(*label["block"]), table
            except Exception:  # damage shows as any of many errors
                continue
            if table.dtype == np.float64 and table.shape[:-1] == (found[1].reps,):
                yield found

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OSError(
                error.errno,
                f"cannot write to the checkpoint {self.folder} ({error.strerror or error})."
                " Finished blocks are kept: free some space or mend the folder, and run it again",
            ) from error


def _fingerprints(design: Design) -> list[str]:
    """A few values of each family that is a user's code, which can change under one name."""
    z = np.array([-7.0, -1, 0.1, 1, 7])
    return [
        " ".join(f"{v:.8g}" for v in pointwise.log_odds(s.family, np.array(s.truth), z))
        for s in design.scenarios
        if s.family._custom
    ]


def _shown(name: str, value: Any) -> str:
    if name == "scenarios" and value:
        value = [
            f"{s['family']['name']}"
            f"({', '.join(map('{}={}'.format, s['family']['parameters'], s['truth']))})"
            for s in value
        ]
    if isinstance(value, list) and len(value) > 12:
        value = [*value[:5], "...", *value[-2:], f"({len(value)} in all)"]
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
