"""How a program is started on Windows, where a batch file's arguments pass through cmd.exe."""

import ntpath
import re
import shutil
from collections.abc import Mapping, Sequence

from ...base.errors import InputError

_PLAIN = re.compile(r"[\w#$*+\-./:?@\\]+")


def command_line(words: Sequence[str], environment: Mapping[str, str]) -> list[str] | str:
    """What to start, for a program with this environment."""
    known = {name.upper(): value for name, value in environment.items()}
    # Windows itself finds only an .exe by its bare name, and `abaqus` is abaqus.bat.
    program = shutil.which(words[0], path=known.get("PATH"))
    # Windows ignores dots and spaces at the end of a name.
    if not (program or words[0]).rstrip(". ").lower().endswith((".bat", ".cmd")):
        return list(words)
    if program is None:
        raise InputError(f'model.command: there is no "{words[0]}". Give its full path.')
    parts = []
    for word in (ntpath.abspath(program), *words[1:]):
        # No quoting hides these from cmd.exe, which reads them again at each `call`.
        if re.search(r'["%\r\n]', word):
            raise InputError(
                f"model.command: {word[:40]!r} has a quotation mark, a % or a line break, which a "
                "batch file would take as a command. Put such text in a template. Several values "
                "stay on one line as {{E| }}."
            )
        if not _PLAIN.fullmatch(word):
            # A program that the argument is handed on to would read \" as a quotation mark.
            word += "\\" * (len(word) - len(word.rstrip("\\")))
            word = f'"{word}"'
        parts.append(word)
    shell = ntpath.join(known.get("SYSTEMROOT", "C:\\Windows"), "System32", "cmd.exe")
    return f'"{shell}" /d /v:off /s /c "{" ".join(parts)}"'
