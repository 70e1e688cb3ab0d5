import pytest

from plotstipple.util.errors import InputError
from plotstipple.util.safe_xml import parse_xml

LAUGHS = "".join(f'<!ENTITY a{n + 1} "{f"&a{n};" * 10}">' for n in range(9))
COPIES = "".join(f'<g id="a{n + 1}">' + f'<use href="#a{n}"/>' * 10 + "</g>" for n in range(9))
CHAIN = "".join(f'<use id="a{n + 1}" href="#a{n}"/>' for n in range(200))
REFUSED = {
    "nested entities": (f'<!DOCTYPE s [<!ENTITY a0 "x">{LAUGHS}]><s>&a9;</s>', "entities"),
    "long entity": (f'<!DOCTYPE s [<!ENTITY a "{"x" * 9000}">]><s>{"&a;" * 9000}</s>', "entities"),
    "outside entity": ('<!DOCTYPE s [<!ENTITY a SYSTEM "other.txt">]><s>&a;</s>', "entities"),
    "defaults": ('<!DOCTYPE s [<!ATTLIST s a CDATA "x">]><s/>', "defaults"),
    "deep": ("<g>" * 5000 + "</g>" * 5000, "nested"),
    "copies of copies": (f'<s><circle id="a0"/>{COPIES}</s>', "elements"),
    "copies of a long path": (
        f'<s><path id="a" d="{"h1" * 100_000}"/>' + '<use href="#a"/>' * 4000 + "</s>",
        "elements",
    ),
    "chain of uses": (f"<s>{CHAIN}</s>", "nested"),
    "loop": ('<s><g id="a"><use href="#a"/></g></s>', "itself"),
    "cut off": ("<s><g>", "cut off"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_xml_that_would_grow_or_reach_outside_is_refused(case):
    text, cause = REFUSED[case]
    with pytest.raises(InputError, match=f"a.svg .*{cause}"):
        parse_xml(text.encode(), name="a.svg")


def test_plain_entities_are_read_as_illustrator_writes_them():
    text = b'<!DOCTYPE svg SYSTEM "svg11.dtd" [<!ENTITY ns "urn:x">]><svg xmlns="&ns;"/>'
    assert parse_xml(text, name="a").tag == "{urn:x}svg"


@pytest.mark.parametrize(
    ("declared", "real"),
    [("UTF-8", "utf-8-sig"), ("UTF-8", "utf-16"), ("UTF-16", "utf-8"), ("Shift_JIS", "shift_jis")],
)
def test_text_is_read_in_the_encoding_that_it_really_has(declared, real):
    text = f'\n<?xml version="1.0" encoding="{declared}"?><s a="点"/>'
    assert parse_xml(text.encode(real), name="a").get("a") == "点"
