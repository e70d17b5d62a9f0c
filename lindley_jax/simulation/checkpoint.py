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

from ..core.family import is_custom
from ..estimation import fingerprint, pointwise
from ..estimation.coordinates import unconstrain
from ..estimation.newton import Status
from ..files import envelope
from ..files.replacing import replacing
from . import blocks
from .beliefs import BAYES
from .blocks import Block
from .design import Design
from .results import Columns
from .scenarios import estimands_of

_MANIFEST = "lindley-checkpoint.json"
_REFITS = {"truth": 32, "multi": 32, "search": 4}
_OTHER_FUNCTION = "a function among the quantities now computes other values"


class Checkpoint:
    def __init__(self, folder: str | os.PathLike[str], design: Design, device: Any) -> None:
        """Claim the folder, or refuse it untouched if it belongs to another design."""
        self.folder, self.design = Path(folder), design
        self.version = design.version("checkpoint")
        if self.folder.exists() and not self.folder.is_dir():
            raise ValueError(f"the checkpoint {folder} must be a folder, but is a file")
        manifest = self._manifest()
        if manifest:
            self._check_settings(manifest["design"])
        description = manifest["design"] if manifest else self._description_of_blocks()
        self.digest = _digest(description)
        if manifest and "laws" in manifest:
            self._check_fingerprints(manifest["laws"])
        else:
            self._check_by_refitting(device)
        if design.functions:
            self._check_functions()
        if not manifest:
            self._claim(description)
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
        label = {"version": self.version, "design": self.digest, "block": block}
        with self._writing(), replacing(path) as file:
            np.savez(file, label=json.dumps(label), table=table)

    def _manifest(self) -> dict[str, Any] | None:
        try:
            json.loads((self.folder / _MANIFEST).read_bytes())
        except (FileNotFoundError, ValueError):  # new, or torn: the blocks name their design too
            return None
        return {"design": {}} | envelope.read(self.folder / _MANIFEST)[1]

    def _description_of_blocks(self) -> dict[str, Any]:
        """The design as any blocks already in the folder name it."""
        description = self.design.stored()
        if digests := {digest for digest, *_ in self._readable()} - {_digest(description)}:
            description["own functions"] = _as_in_version_1(self.design)
            if digests != {_digest(description)}:
                self._refuse("its blocks were computed for different settings")
        return description

    def _claim(self, description: dict[str, Any]) -> None:
        laws = [fingerprint.to_store(s.family, s.truth) for s in self.design.laws]
        with self._writing():
            self.folder.mkdir(parents=True, exist_ok=True)
            body = {"design": description, "laws": laws}
            envelope.write(self.folder / _MANIFEST, "checkpoint", body, version=self.version)

    def _check_settings(self, theirs: dict[str, Any]) -> None:
        ours = self.design.stored()
        for name, was in theirs.get("priors", {}).items():
            # A prior's label once lacked some of its numbers. Its quantiles tell it from others.
            if name in ours.get("priors", {}) and ours["priors"][name].endswith(
                was.partition("(")[2]
            ):
                ours["priors"][name] = was
        differences = [
            f"{key} was {_shown(key, theirs.get(key))}, and is now {_shown(key, ours.get(key))}"
            for key in ours | theirs
            if theirs.get(key) != ours.get(key) and key not in ("own functions", "functions")
        ]
        if not differences and theirs.get("functions") != ours.get("functions"):
            differences = [_OTHER_FUNCTION]
        if differences:
            self._refuse("; ".join(differences))

    def _check_fingerprints(self, laws: Any) -> None:
        try:
            changes = [
                (s.family.name, fingerprint.difference(s.family, law))
                for s, law in zip(self.design.laws, laws, strict=True)
                if is_custom(s.family)
            ]
        except (LookupError, TypeError, ValueError) as error:
            raise ValueError(
                f"{self.folder / _MANIFEST} is damaged ({error!r}): delete it, and the blocks will"
                " be checked without it"
            ) from error
        for name, change in changes:
            if change:
                self._refuse(f"the formula of {name} has changed, for {change}")

    def _check_functions(self) -> None:
        """Two may agree at the truth, and part where the estimates lie."""
        for block, table in self.finished():
            if block.method == BAYES:  # whose estimate of a function is not its value at a point
                continue
            case = self.design.cases[block.scenario]
            estimates = Columns.of(self.design, table[table[:, 0] == Status.CONVERGED]).estimates
            values, stored = np.split(estimates, [len(case.closest)], axis=1)
            points = unconstrain(case.family, values)
            for estimand, was in zip(estimands_of(case), stored.T, strict=True):
                now = estimand.natural(estimand.at(points)[0])
                if not np.allclose(now, was, rtol=1e-6, atol=1e-12, equal_nan=True):
                    self._refuse(_OTHER_FUNCTION)

    def _check_by_refitting(self, device: Any) -> None:
        """With no fingerprint, as in version 1, only results can show that a law is the same."""
        longest = dict[Any, tuple[Block, np.ndarray]]()
        if not any(is_custom(law.family) for law in self.design.laws):
            return
        for block, table in self.finished():
            cell = block.scenario, block.method
            if cell not in longest or block.n > longest[cell][0].n:
                longest[cell] = block, table[: _REFITS[self.design.start]]
        for block, table in longest.values():
            case, few = self.design.cases[block.scenario], block._replace(reps=len(table))
            family = max(case.family, self.design.scenarios[case.scenario].family, key=is_custom)
            if is_custom(family) and not _agree(table, blocks.run(self.design, few, device)):
                self._refuse(
                    f"the formula of {family.name} has changed, for its stored replicates at"
                    f" n = {block.n} now give other fits"
                )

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


def _digest(description: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()


def _agree(stored: np.ndarray, again: np.ndarray) -> bool:
    """Optima must be equal. A later solver may judge a few replicates anew, or stop elsewhere."""
    numbers = slice(1, 1 + stored.shape[1] // 2)  # the log-likelihood and the estimates
    alike = stored[:, 0] == again[:, 0]
    converged = alike & (stored[:, 0] == Status.CONVERGED)
    alike &= np.isclose(stored[:, 1], again[:, 1], rtol=1e-5, atol=0.01, equal_nan=True)
    same_optima = np.allclose(
        stored[converged, numbers], again[converged, numbers], 1e-5, 1e-8, equal_nan=True
    )
    return same_optima and bool(alike.mean() >= 0.5)


def _as_in_version_1(design: Design) -> list[str]:
    """A few values of each user's family. They name its blocks, but are too few to vouch for it."""
    z = np.array([-7.0, -1, 0.1, 1, 7])
    return [
        " ".join(f"{v:.8g}" for v in pointwise.log_odds(s.family, np.array(s.truth), z))
        for s in design.scenarios
        if is_custom(s.family)
    ]


def _shown(name: str, value: Any) -> str:
    if name == "scenarios" and value:
        value = [
            f"{s['family']['name']}"
            f"({', '.join(map('{}={}'.format, s['family']['parameters'], s['truth']))})"
            for s in value
        ]
    if name == "models" and value:
        value = [model["name"] for model in value]
    if isinstance(value, list) and len(value) > 12:
        value = [*value[:5], "...", *value[-2:], f"({len(value)} in all)"]
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
