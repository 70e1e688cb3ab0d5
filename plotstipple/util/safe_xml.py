"""Loading a user's SVG or other XML, within limits, and with nothing from outside the file."""

import contextlib
import functools
import re
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

from plotstipple.util.errors import InputError
from plotstipple.util.files import PathLike, decode_text, open_input

MAX_XML_BYTES = 512 << 20
MAX_ELEMENTS = 3_000_000
MAX_DEPTH = 100

_MAX_ENTITY_CHARACTERS = 16 << 20
_CHARACTERS_PER_ELEMENT = 200
_CHUNK_BYTES = 1 << 18
_MAX_UNCOUNTED_BYTES = 100 << 20  # A larger file's elements are counted before it is held whole.
_XLINK_HREF = "{http://www.w3.org/1999/xlink}href"


def load_xml(
    path: PathLike, *, max_bytes: int = MAX_XML_BYTES, max_elements: int = MAX_ELEMENTS
) -> Element:
    with open_input(path, max_bytes=max_bytes) as file:
        if Path(path).stat().st_size > _MAX_UNCOUNTED_BYTES:
            n_elements = 0
            while chunk := file.read(_CHUNK_BYTES):
                n_elements += chunk.count(b"<") - chunk.count(b"</") - chunk.count(b"<\0/")
                if n_elements > max_elements:
                    raise _too_many(path, max_elements)
            file.seek(0)
        return parse_xml(file.read(), name=path, max_elements=max_elements)


def parse_xml(data: bytes, *, name: object, max_elements: int = MAX_ELEMENTS) -> Element:
    """Return the root of a document that is safe to walk by recursion.

    With every `<use>` replaced by what it names, the document has at most `max_elements`
    elements, nested at most `MAX_DEPTH` deep.
    """
    text = _decode(data, name).lstrip()
    del data  # It would be held beside the text and the tree.
    if text.count("<") - text.count("</") > max_elements:
        raise _too_many(name, max_elements)
    try:
        _check_doctype(text, name)
        root = _parse(text, name)
    except (ElementTree.ParseError, expat.ExpatError) as error:
        raise InputError(f"{name} is damaged, cut off or not XML ({error}).") from None
    _check_expansion(root, name, max_elements)
    return root


def _parse(text: str, name: object) -> Element:
    """Parse a chunk at a time, so that endless nesting is refused before it fills the memory."""
    builder = ElementTree.TreeBuilder()
    holder = builder.start("", {})
    parser = ElementTree.XMLParser(target=builder)
    at, step, latest = 0, _CHUNK_BYTES, holder
    while at < len(text):
        parser.feed(text[at : at + step])
        at += step
        element, depth = holder, 0
        while len(element):
            element, depth = element[-1], depth + 1
            if depth > MAX_DEPTH:
                raise _too_deep(name)
        # Expat scans an unfinished tag again with every chunk, so a long one needs longer chunks.
        step, latest = 2 * step if element is latest else _CHUNK_BYTES, element
    parser.close()
    return holder[0]


def tag_of(element: Element) -> str:
    """Return an element's name without its namespace."""
    return element.tag.rpartition("}")[2]


def elements_by_id(root: Element) -> dict[str, Element]:
    """Index a document. Of two elements with one id, the first counts."""
    found: dict[str, Element] = {}
    for element in root.iter():
        if name := element.get("id"):
            found.setdefault(name, element)
    return found


def used_element(use: Element, by_id: Mapping[str, Element]) -> Element | None:
    """Return what a `<use>` names, or None if that is not in this document."""
    address = (use.get("href") or use.get(_XLINK_HREF) or "").strip()
    return by_id.get(address[1:]) if address.startswith("#") else None


def _decode(data: bytes, name: object) -> str:
    declared = re.match(rb"\s*<\?xml[^>]{0,80}?encoding=[\"']([\w.-]{1,30})", data)
    if declared and not declared[1].lower().startswith(b"utf"):
        with contextlib.suppress(LookupError, ValueError):
            data = data.decode(declared[1].decode()).encode()
    return decode_text(data, name=name)


class _DoctypeOver(Exception):
    pass


def _check_doctype(text: str, name: object) -> None:
    """Allow only entities that stand for plain text, as Illustrator's do."""
    if "<!DOCTYPE" not in text:
        return
    n_references = text.count("&")

    def refuse(*_: object) -> None:
        raise InputError(
            f"{name} declares XML entities or defaults that could grow or reach outside the file. "
            "Save it as plain SVG."
        )

    def check_entity(_name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        is_plain = not is_parameter and value is not None and not {"&", "<"} & set(value)
        if not is_plain or len(value or "") * n_references > _MAX_ENTITY_CHARACTERS:
            refuse()

    def check_attribute(_tag: str, _name: str, _kind: str, default: str | None, _: int) -> None:
        if default is not None:
            refuse()

    def stop(*_: object) -> None:
        raise _DoctypeOver

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = check_entity
    parser.AttlistDeclHandler = check_attribute
    parser.StartElementHandler = stop
    with contextlib.suppress(_DoctypeOver):
        parser.Parse(text, True)


def _too_many(name: object, max_elements: int) -> InputError:
    return InputError(
        f"{name} has more than {max_elements:,} elements, counting each copy that <use> makes. "
        "Simplify it or split it."
    )


def _too_deep(name: object) -> InputError:
    return InputError(
        f"{name} is nested more than {MAX_DEPTH} deep, or has a <use> that includes itself. "
        "Ungroup it and save it again."
    )


def _check_expansion(root: Element, name: object, max_elements: int) -> None:
    by_id = elements_by_id(root)
    measured: dict[Element, tuple[int, int]] = {}

    @functools.cache
    def bulk(used: Element) -> int:
        """Count long attributes as further elements, since each copy must be read again."""
        values = (value for element in used.iter() for value in element.attrib.values())
        return sum(map(len, values)) // _CHARACTERS_PER_ELEMENT

    def measure(element: Element, depth: int) -> tuple[int, int]:
        """Return the number of elements and of levels from this one down."""
        if element not in measured and depth <= MAX_DEPTH:
            children = list(element)
            size = 1
            if tag_of(element) == "use" and (used := used_element(element, by_id)) is not None:
                children.append(used)
                size += bulk(used)
            branches = [
                measure(child, depth + 1)
                for child in children
                if len(child) or child.tag.endswith("use")
            ]
            measured[element] = (
                size + len(children) + sum(count - 1 for count, _ in branches),
                1 + max((levels for _, levels in branches), default=int(bool(children))),
            )
        if depth > MAX_DEPTH or depth + measured[element][1] > MAX_DEPTH:
            raise _too_deep(name)
        if measured[element][0] > max_elements:
            raise _too_many(name, max_elements)
        return measured[element]

    measure(root, 0)
    # `measure` refers to itself, so these would hold the tree until the next collection.
    measured.clear()
    by_id.clear()
