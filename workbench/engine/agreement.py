"""Whether the machines of a Dask cluster have what this one has."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from ..base.documents import numeric, versions
from ..base.errors import Halt, listed

# The scheduler computes nothing, so its numerical libraries do not matter.
_OF_SCHEDULER = ("python", "dask", "distributed", "betafield")


def require_same_versions(client: Any) -> None:
    """It asks by plain messages, which get through where a task would not."""
    ours, found = list(numeric(versions())), list[str]()
    # A cluster that does not answer is for the caller to report.
    with suppress(Exception):
        known = client.get_versions(packages=ours)
        here = known["client"]["packages"]
        found += _differences("the scheduler", known["scheduler"], here, _OF_SCHEDULER)
        for worker in known["workers"].values():
            found += _differences("a worker", worker, here, (*_OF_SCHEDULER, *ours))
    if found:
        raise Halt(
            f"--scheduler: version mismatch: {listed(list(dict.fromkeys(found)))}. Install the "
            "same versions on every machine, start the cluster again, and run the same command."
        )


def _differences(
    who: str, theirs: Mapping[str, Any], here: Mapping[str, Any], names: tuple[str, ...]
) -> Iterator[str]:
    for name in names:
        there, own = (_version(name, known) for known in (theirs["packages"], here))
        if there != own:
            has = f"{name} {there}" if there else f"no {name}"
            yield f"{who} has {has} (this machine has {own})"


def _version(name: str, known: Mapping[str, Any]) -> str | None:
    number = known.get(name)
    # Code travels between Pythons that differ only in their third figure.
    return ".".join(number.split(".")[:2]) if number and name == "python" else number
