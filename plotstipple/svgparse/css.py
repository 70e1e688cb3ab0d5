"""Style sheets: which declarations apply to which element."""

import re
from collections.abc import Callable, Iterator
from typing import Any
from xml.etree.ElementTree import Element

import cssselect2
import tinycss2

from plotstipple.util.errors import InputError

MAX_CSS_CHARACTERS = 1 << 20
MAX_SELECTORS = 20_000

# Each name and value, and whether it is !important.
Declarations = tuple[tuple[str, str, bool], ...]

_FREE_STEPS, _STEPS_PER_ELEMENT = 1_000_000, 40
_EMBEDDED_FILE = re.compile(r"base64,[\w+/=\s]++")
# tinycss2 raises the last two for a cut-off :nth-child().
_BAD_SELECTOR = cssselect2.SelectorError, NotImplementedError, AttributeError, StopIteration
_SCREENS = {"all", "screen", "only screen", "(prefers-color-scheme: light)"}


def declarations(content: Any) -> Declarations:
    """Read CSS such as 'fill:red; stroke:none', as text or as tokens."""
    try:
        return tuple(
            (
                item.name if item.name.startswith("--") else item.lower_name,
                tinycss2.serialize(item.value).replace("/**/", "").strip(),
                item.important,
            )
            for item in tinycss2.parse_blocks_contents(content, skip_comments=True)
            if item.type == "declaration"
        )
    except (RecursionError, ValueError):
        raise _complexity_error() from None


def match_sheets(
    root: Element, sheets: str, is_wanted: Callable[[str], bool]
) -> dict[Element, Declarations]:
    """Return each element's declarations of wanted properties, the weakest first."""
    sheets = _EMBEDDED_FILE.sub("", sheets)
    if len(sheets) > MAX_CSS_CHARACTERS or sheets.count("{") > MAX_SELECTORS:
        raise _complexity_error()
    try:
        rules = [
            (tinycss2.serialize(rule.prelude), body)
            for rule in _rules(tinycss2.parse_stylesheet(sheets, skip_comments=True))
            if (body := tuple(item for item in declarations(rule.content) if is_wanted(item[0])))
        ]
        if sum(selectors.count(",") + 1 for selectors, _ in rules) > MAX_SELECTORS:
            raise _complexity_error()
        return _SelectorMatcher(root, rules).found if rules else {}
    except (RecursionError, SyntaxError, MemoryError, ValueError):  # Selectors nested too deep.
        raise _complexity_error() from None


def _complexity_error() -> InputError:
    return InputError(
        "Its style sheets are too long or too intricate. Save it with styles as attributes."
    )


def _rules(nodes: list[Any]) -> Iterator[Any]:
    """List the rules that a screen obeys. Imported sheets are never fetched."""
    for node in nodes:
        if node.type == "qualified-rule":
            yield node
        elif node.type == "at-rule" and node.lower_at_keyword == "media" and node.content:
            media = tinycss2.serialize(node.prelude).lower().split(",")
            if _SCREENS & {medium.strip() for medium in media}:
                yield from _rules(tinycss2.parse_rule_list(node.content, skip_comments=True))


class _SelectorMatcher:
    """Matches with cssselect2, and counts its steps: some selectors take exponential time."""

    def __init__(self, root: Element, rules: list[tuple[str, Declarations]]) -> None:
        self.found: dict[Element, Declarations] = {}
        self._steps_left = _FREE_STEPS
        self._known: dict[tuple[int, ...], Declarations] = {}
        spend = self._spend

        class Matcher(cssselect2.Matcher):  # type: ignore[misc]
            def add_relevant_selectors(self, element: Any, selectors: Any, found: Any) -> None:
                spend(len(selectors))
                super().add_relevant_selectors(element, selectors, found)

        class Wrapper(cssselect2.ElementWrapper):  # type: ignore[misc]
            ancestors = property(lambda self: self._follow("parent"))
            previous_siblings = property(lambda self: self._follow("previous"))

            def _follow(self, link: str) -> Iterator[Any]:
                other = self
                while (other := getattr(other, link)) is not None:
                    spend(1)
                    yield other

            def iter_children(self) -> Iterator[Any]:
                for child in super().iter_children():
                    spend(5)
                    yield child

        self._matcher = Matcher()
        for selectors, body in rules:
            try:
                compiled = cssselect2.compile_selector_list(selectors)
            except _BAD_SELECTOR:  # A browser drops the rule too.
                continue
            for selector in compiled:
                if selector.pseudo_element is None:
                    self._matcher.add_selector(selector, body)
        text = " ".join(selectors for selectors, _ in rules)
        self._tells_siblings_apart = bool(re.search(r"[+~:\[]", text))
        self._counts_siblings = "of-type" in text
        self._reads_ids = "#" in text
        top = Wrapper.from_xml_root(root)
        self.found[root] = self._match(top)
        self._visit(top)

    def _spend(self, n_steps: int) -> None:
        self._steps_left -= n_steps
        if self._steps_left < 0:
            raise _complexity_error()

    def _match(self, wrapper: Any) -> Declarations:
        self._spend(len(wrapper.etree_siblings) // 4 * self._counts_siblings)
        matches = self._matcher.match(wrapper)
        key = tuple(match[1] for match in matches)
        if key not in self._known:
            self._known[key] = tuple(item for match in matches for item in match[3])
            self._spend(len(self._known[key]))
        return self._known[key]

    def _visit(self, parent: Any) -> None:
        alike: dict[object, Declarations] = {}
        wrapper = None
        for index, element in enumerate(parent.etree_element):
            self._steps_left += _STEPS_PER_ELEMENT
            key = element.tag, element.get("class"), self._reads_ids and element.get("id")
            if self._tells_siblings_apart or len(element) or key not in alike:
                wrapper = type(parent)(element, parent, index, wrapper, False)
                alike[key] = self._match(wrapper)
                self._visit(wrapper)
            if alike[key]:
                self.found[element] = alike[key]
