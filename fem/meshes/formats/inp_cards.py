"""The keywords of an Abaqus deck that make its mesh, each with its parameters and data."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import NamedTuple

from .inp_lines import Line, folded, is_whole

# Each keyword that is read, with its parameters.
_READ = {
    "node": ("nset", "input", "system"),
    "element": ("type", "elset", "input"),
    "nset": ("nset", "elset", "instance", "generate", "internal", "unsorted"),
    "elset": ("elset", "instance", "generate", "internal", "unsorted"),
    "part": ("name",),
    "instance": ("name", "part"),
    "endpart": (),
    "endinstance": (),
}
_LISTS = ("node", "element", "nset", "elset")
# These make or move nodes or elements.
_REFUSED = (
    *("ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "system", "imperfection", "adjust"),
    *("import", "importnset", "importelset", "symmetricmodelgeneration", "parametershapevariation"),
)
_KNOWN = (*_READ, "modelchange", "parameter", *_REFUSED)


class Card(NamedTuple):
    keyword: str
    parameters: dict[str, str]
    head: Line
    data: list[Line]

    def required(self, key: str) -> str:
        if not self.parameters.get(key):
            raise self.head.fault(f"{self.head.fields[0]} has no {key}=. Add it.")
        return self.parameters[key]


def mesh_cards(lines: Iterable[Line]) -> Iterator[Card]:
    """Materials, loads and steps are passed over."""
    removed: dict[str, Line] = {}
    before = None
    for card in _cards(lines):
        if card.keyword in _READ:
            yield card._replace(parameters=_parameters(card))
        elif card.keyword == "modelchange":
            _follow_stages(card, removed)
        # Abaqus/CAE writes *System with no data, which means the global axes.
        elif card.keyword in _REFUSED and (card.data or card.keyword != "system"):
            raise _not_understood(card.head, card.head.fields[0])
        else:
            _require_no_slip(card, before)
        before = card
    for name, head in removed.items():
        raise head.fault(
            f'{head.fields[0]} takes "{name}" out of the mesh, which is not followed. Delete '
            "those elements, or delete this keyword to use the whole mesh."
        )


def _cards(lines: Iterable[Line]) -> list[Card]:
    cards = []
    for line in lines:
        if line.text[0] == "*":
            keyword = line.keyword
            cards.append(Card(_in_full(keyword, _KNOWN) if keyword[2:] else keyword, {}, line, []))
        elif cards:
            cards[-1].data.append(line)
    return cards


def _in_full(word: str, known: Iterable[str]) -> str:
    """Abaqus takes any beginning that tells a word from the others."""
    fits = [name for name in known if name.startswith(word)]
    return fits[0] if len(fits) == 1 else word


def _parameters(card: Card) -> dict[str, str]:
    known = _READ[card.keyword]
    parameters = {_in_full(key, known): value for key, value in card.head.parameters().items()}
    for key, value in parameters.items():
        if key not in known or (key == "system" and value.upper() != "R"):
            raise _not_understood(card.head, f"{card.head.fields[0]} with {key[:40]}")
    return parameters


def _not_understood(head: Line, what: str) -> ValueError:
    return head.fault(
        f"{what} changes the mesh, and is not understood. Write the nodes and elements out in "
        "full: import the deck into Abaqus/CAE, and write it again with parts and assemblies."
    )


def _follow_stages(card: Card, removed: dict[str, Line]) -> None:
    """What one step removes and a later one adds again, as in building a dike, is in the mesh."""
    parameters = card.head.parameters()
    if folded(parameters.get("type", "element")).startswith("el"):
        for name in (folded(name) for line in card.data for name in line.fields):
            if "add" in parameters:
                removed.pop(name, None)
            else:
                removed[name] = card.head


def _require_no_slip(card: Card, before: Card | None) -> None:
    """A misspelt keyword, or a comment with one star, would take a part of the mesh with it."""
    name = card.head.fields[0][:40]
    if near := get_close_matches(card.keyword, (*_LISTS, "include", "instance"), 1, 0.85):
        raise card.head.fault(f'{name} is not a keyword. Did you mean "*{near[0].title()}"?')
    if not (before and before.keyword in _LISTS and card.data):
        return
    last, first = before.data[-1].fields if before.data else [""], card.data[0].fields
    if not is_whole(first[0]):
        return
    numbered = before.keyword in ("node", "element") and is_whole(last[0])
    goes_on = numbered and len(first) == len(last) > 2 and int(first[0]) == int(last[0]) + 1
    like_prose = card.head.text[1:2] in ("", " ") and before.head.text[1] != " "
    if goes_on or (like_prose and "=" not in card.head.text):
        raise card.head.fault(
            f'"{name}" breaks into the data of {before.head.fields[0]}. Begin a comment with **.'
        )
