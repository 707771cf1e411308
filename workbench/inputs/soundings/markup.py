"""XML as a tree that knows its lines, with no namespaces, and with entities refused."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from ...base.errors import InputError

_ENDS_EARLY = {
    expat.errors.codes[message]
    for message in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
}


@dataclass
class Element:
    name: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces)

    def walk(self) -> Iterator["Element"]:
        waiting = [self]
        while waiting:
            yield (element := waiting.pop())
            waiting += reversed(element.children)

    def find(self, name: str, *below: str) -> "Element | None":
        """The first element of that name at any depth, and so on inside it."""
        found = next((element for element in self.walk() if element.name == name), None)
        return found.find(*below) if found and below else found


def parse(file: str, text: str) -> Element:
    body = text.lstrip()
    skipped = text[: len(text) - len(body)].count("\n")
    parser = expat.ParserCreate()
    parser.buffer_text = True
    open_elements = [Element("", {}, 1)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber + skipped)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def refuse(*_: object) -> None:
        raise InputError(
            f"{file}, line {parser.CurrentLineNumber + skipped}: XML entities are not expanded, "
            "and a BRO file has none. Remove the DOCTYPE, and write the entities out."
        )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = lambda piece: open_elements[-1].pieces.append(piece)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        fault = (
            "the XML ends before its elements close. The file seems to be cut off"
            if error.code in _ENDS_EARLY
            else f"the XML is damaged ({expat.ErrorString(error.code)})"
        )
        line = error.lineno + skipped
        raise InputError(f"{file}, line {line}: {fault}: get a whole copy.") from None
    return open_elements[0]
