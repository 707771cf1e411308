"""An evaluation that gave no value."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from ..base.scratch import remove_folder

_LARGEST_SENT = 20_000_000  # bytes of one file of a failed evaluation, from a cluster


@dataclass(frozen=True)
class Fault:
    """Why an evaluation gave no value, and the folder that it ran in, or that folder's files."""

    message: str
    folder: Path | None = None
    files: dict[str, bytes] | None = None

    def packed(self) -> "Fault":
        """For another machine. Of a large file it takes the end, where a log has its error."""
        if self.folder is None:
            return self
        files = {}
        for path in self.folder.rglob("*"):
            if path.is_file() and not path.is_symlink():
                with path.open("rb") as file:
                    file.seek(max(path.stat().st_size - _LARGEST_SENT, 0))
                    files[path.relative_to(self.folder).as_posix()] = file.read()
        remove_folder(self.folder)
        return Fault(self.message, files=files)

    def save(self, target: Path) -> None:
        remove_folder(target)
        target.parent.mkdir(parents=True, exist_ok=True)
        if self.folder is not None:
            try:
                self.folder.rename(target)
            except OSError:
                # It is on another disk, or on Windows a program still has one of its files open.
                shutil.copytree(self.folder, target, symlinks=True, dirs_exist_ok=True)
                remove_folder(self.folder)
        for name, data in (self.files or {}).items():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (target / name).write_bytes(data)
