"""Facts about the interface, their text files, and which changes break a program.

A fact is a pair of a subject and a claim. The empty claim says that the subject exists. In a file,
each line is `subject: claim; claim`.
"""

import collections
from pathlib import Path

RELEASED = Path(__file__).with_name("released.txt")
ADDED = Path(__file__).with_name("added.txt")


def facts_of(subject, *claims):
    """Say that a subject exists, and make each claim that is not false or None."""
    return {(subject, claim) for claim in ("", *filter(None, claims))}


def read(path):
    facts = set()
    for line in path.read_text("utf-8").splitlines():
        subject, _, claims = line.partition(": ")
        facts |= facts_of(subject, *claims.split("; "))
    return facts


def write(path, facts):
    claims = collections.defaultdict(list)
    for subject, claim in sorted(facts):
        claims[subject] += [claim] if claim else []
    lines = (_line(subject, "; ".join(each)) + "\n" for subject, each in claims.items())
    path.write_text("".join(lines), "utf-8", newline="\n")


def find_breaks(promised, present):
    """List what is gone or changed, and what is demanded of callers that was not before."""
    lost = [fact for fact in promised - present if not _is_demand(fact[1])]
    demands = [fact for fact in present - promised if _is_stricter(*fact, promised)]
    return [
        *(f"lost {_line(*fact)}" for fact in sorted(lost)),
        *(f"new demand {_line(*fact)}" for fact in sorted(demands)),
    ]


def _line(subject, claim):
    return f"{subject}: {claim}" if claim else subject


def _is_demand(claim):
    """A demand on the caller may be dropped or eased."""
    return claim.partition(" ")[0] in ("required", "min", "max")


def _is_stricter(subject, claim, promised):
    kind, _, limit = claim.partition(" ")
    if kind == "required":
        return (subject.rpartition(" ")[0], "") in promised
    if not _is_demand(claim) or (subject, "") not in promised:
        return False
    sign = 1 if kind == "max" else -1
    before = (old for name, old in promised if name == subject and old.startswith(kind))
    return not any(sign * float(old.split()[1]) <= sign * float(limit) for old in before)
