"""Open a folder that any task of any version wrote."""

import json
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ..base.documents import FORMAT
from ..base.errors import InputError, in_file
from ..base.folder import RESULT
from ..base.text import read_text
from ..engine.store import SAMPLES, Store
from ..inputs.case.source import Source
from .basis import Basis
from .calibration.analysis import Calibration
from .check import Checked
from .field.result import Realisations
from .outcome import Outcome
from .result import Result
from .samples import Samples
from .site.analysis import Site
from .study.result import Points, StudyResult, brief, gather

_LARGEST = 2_000_000_000
# Each by a key that the later ones lack.
_KINDS: dict[str, Any] = {
    "points": StudyResult,
    "groups": Calibration,
    "soundings": Site,
    "names": Realisations,
    "pf": Result,
    "title": Checked,
}


def load(folder: str | os.PathLike[str]) -> Outcome:
    """The outcome that a folder holds. Of unfinished work, it has what is done so far."""
    path = Path(folder)
    path = (path.parent if path.name == RESULT else path).absolute()
    store = Store(path)
    manifest = store.manifest()
    with in_file(os.fspath(folder)):
        if manifest is None and not (path / RESULT).is_file():
            raise InputError(
                f"this is not the folder of a run, or its {RESULT} is gone. Name the folder that "
                "Betafield wrote."
            )
        try:
            outcome = _of_run(store, _readable(manifest)) if manifest else None
            return outcome or _of_document(path)
        except InputError:
            raise
        except (ValueError, TypeError, LookupError, AttributeError, StopIteration, RecursionError):
            raise InputError(
                f"its {RESULT} is damaged, or is not Betafield's. Run again."
            ) from None


def _readable(document: Any) -> Any:
    if document.get("format", FORMAT) > FORMAT:
        raise InputError(f"it has format {document['format']}, which is newer. Upgrade Betafield.")
    return document


def _of_document(path: Path) -> Outcome:
    document = _readable(json.loads(read_text(path / RESULT, _LARGEST)[0]))
    kind = next(kind for key, kind in _KINDS.items() if key in document)
    if issubclass(kind, Result):
        return kind.from_document(document)._with(path.name, None, home=path)  # type: ignore[no-any-return]
    own = {field.name: document[field.name] for field in fields(kind) if field.name in document}
    return kind(**own)._with(path.name, None, home=path)  # type: ignore[no-any-return]


def _of_run(store: Store, manifest: dict[str, Any]) -> Outcome | None:
    """None if only result.json is left."""
    home, title, points = store.folder, manifest["title"], manifest["points"]
    saved = [store.read(point["fingerprint"]) for point in points] if manifest["is_study"] else []
    whole = None if manifest["is_study"] else store.read(points[0]["fingerprint"])
    if manifest.get("ended") and (home / RESULT).is_file() and not (whole or all(saved or [None])):
        return None
    draft: dict[str, Any] = manifest | {
        "identity": lambda _: manifest["identity"],
        "points": [p | {"fingerprint": lambda _, name=p["fingerprint"]: name} for p in points],
    }
    if whole:
        # Format 1 had no copies of the files, and named the case's folder.
        folder = Path(draft.pop("folder", store.files))
        source = Source("", title, "", manifest["case"], folder=folder)
        files = {
            p.relative_to(store.files).as_posix(): p for p in store.files.rglob("*") if p.is_file()
        }
        failures = np.array(whole["failures"], float)
        basis = Basis(source, draft, failures, files, Samples.read(home / SAMPLES))
        return Result.from_document(whole)._with(title, basis, [folder / "case"], home)
    if not manifest["is_study"]:
        with store.journal(manifest["identity"]) as journal:
            said = f"{journal.rows:,} evaluations are saved. The same command continues the run."
        return gather(manifest | {"warnings": [said]}, [None])._with(title, None)
    return gather(manifest, [x and brief(x) for x in saved])._with(title, Points(draft))
