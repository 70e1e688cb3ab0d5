"""Seeded documents of thin lines and small dots, which use all that the reader follows."""

import random

SIDE_MM = 40
SELECTORS = (".a", "g .b", "g > .c", ".a .a", "path.b", "g + g", "g > :first-child", "[rx]", "#n3")


class RandomDocument:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.definitions = []

    def text(self):
        pick = self.random.choice
        rules = ("visibility:hidden", "stroke:none", "stroke:#000", "stroke-dasharray:3 2")
        sheet = "".join(f"{pick(SELECTORS)}{{{pick(rules)}}}" for _ in range(3))
        body = "".join(self.node(0) for _ in range(6))
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{SIDE_MM}mm" height="{SIDE_MM}mm" '
            f'viewBox="0 0 40 40"><style>{sheet}</style><defs>{"".join(self.definitions)}</defs>'
            '<g fill="none" stroke="#000" stroke-width=".2" stroke-linecap="round" '
            f'stroke-linejoin="round">{body}</g><path d="M1 1h3" stroke="#000" stroke-width=".2" '
            'style="stroke:#000;visibility:visible"/></svg>'
        )

    def numbers(self, count, low=0, high=40):
        return " ".join(f"{self.random.uniform(low, high):.3f}" for _ in range(count))

    def sometimes(self, chance, make):
        return make() if self.random.random() < chance else ""

    def define(self, tag, attributes, body):
        name = f"n{len(self.definitions)}"
        self.definitions.append(f'<{tag} id="{name}" {attributes}>{body}</{tag}>')
        return name

    def transform(self):
        n = self.numbers
        steps = (
            f"translate({n(2, -8, 8)})",
            f"rotate({n(1, -90, 90)} 20 20)",
            f"scale({n(2, 0.8, 1.2)})",
            f"skewX({n(1, -15, 15)})",
            "matrix(-1 0 0 1 40 0)",
        )
        if self.random.random() < 0.2:
            return f' transform="rotate({n(1, -90, 90)})" transform-origin="{n(1, 12, 28)} 20"'
        return f' transform="{" ".join(self.random.sample(steps, 2))}"'

    def closed_shape(self, attributes, is_at_top=False):
        n = self.numbers
        # In clips and symbols, resvg and browsers take percentages of different sizes.
        length = f"{n(1, 30, 70)}%" if is_at_top else n(1, 12, 28)
        return self.random.choice(
            (
                f'<circle cx="{length}" cy="{n(1, 12, 28)}" r="{n(1, 8, 18)}"',
                f'<ellipse cx="20" cy="20" rx="{n(1, 6, 20)}" ry="{n(1, 6, 20)}"',
                f'<rect x="{n(1, 0, 15)}" y="{n(1, 0, 3)}mm" width="{length}" '
                f'height="{n(1, 12, 25)}" rx="{n(1, 0, 5)}"',
                f'<polygon points="{n(12)}"',
            )
        ) + (f"{attributes}/>")

    def clip(self, depth=0):
        rule = self.random.choice(("nonzero", "evenodd"))
        attributes = self.sometimes(0.2 * (depth == 0), lambda: self.clip(depth + 1))
        body = "".join(
            self.closed_shape(f' clip-rule="{rule}"' + self.sometimes(0.3, self.transform))
            for _ in range(self.random.randint(1, 2))
        )
        if self.random.random() < 0.25:
            attributes += ' clipPathUnits="objectBoundingBox"'
            body = f'<polygon points="{self.numbers(10, -0.2, 1.2)}" clip-rule="{rule}"/>'
        elif not attributes:
            attributes = self.sometimes(0.3, self.transform).partition(" transform-origin")[0]
        return f' clip-path="url(#{self.define("clipPath", attributes, body)})"'

    def mask(self):
        body = self.closed_shape(' fill="white" style="stroke:none"')
        body += self.closed_shape(' fill="black" style="stroke:none"')
        region = 'maskUnits="userSpaceOnUse" x="5" y="4" width="30" height="35"'
        return f' mask="url(#{self.define("mask", self.random.choice(("", region)), body)})"'

    def node(self, depth):
        n, pick = self.numbers, self.random.choice
        common = self.sometimes(0.3, self.transform) + self.sometimes(0.2, self.clip)
        common += self.sometimes(0.1, self.mask)
        common += self.sometimes(0.3, lambda: f' class="{pick("abc")}"')
        common += self.sometimes(0.05, lambda: pick((' opacity="0"', ' display="none"')))
        kind = pick(("curve", "closed", "dots", *("g", "use", "svg", "symbol") * (depth < 2)))
        if kind == "curve":
            arc = f"A{n(2, 5, 20)} {n(1)} {pick('01')} {pick('01')} {n(2)}"
            dashes = self.sometimes(0.2, lambda: f' stroke-dasharray="{n(3, 1, 4)}"')
            return f'<path d="M{n(2)}C{n(6)}s{n(4, -9, 9)}M{n(2)}Q{n(4)}{arc}"{common}{dashes}/>'
        if kind == "closed":
            return self.closed_shape(common, depth == 0)
        if kind == "dots":
            dots = "".join(f'<circle cx="{n(1)}" cy="{n(1)}" r=".15"/>' for _ in range(20))
            return f'<g fill="#000"{common}>{dots}</g>'
        body = self.node(depth + 1) + self.node(depth + 1)
        place = f'x="{n(1, 0, 8)}" y="{n(1, 0, 8)}"'
        size = f'width="{n(1, 28, 36)}" height="{n(1, 28, 36)}"'
        aspect = pick(("none", "xMinYMax", "xMidYMid slice", "xMaxYMin meet"))
        view = f'viewBox="4 4 30 30" preserveAspectRatio="{aspect}"'
        if kind == "svg":
            return f"<g{common}><svg {place} {size} {view}>{body}</svg></g>"
        if kind == "symbol":
            name = self.define("symbol", view, body)
            return f'<g{common}><use href="#{name}" {place} {size}/></g>'
        if kind == "use":
            return f'<use href="#{self.define("g", "", body)}" {place}{common}/>'
        return f"<g{common}>{body}</g>"
