"""What loading has to say, and the wording that its messages share."""

import difflib
import json
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from etcon.errors import InputError

_ALIKE = 0.75  # one wrong letter in four


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def quoted(value: object, width: int = 60) -> str:
    """A user's value on one short line, with control characters escaped."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[: width + 1])
    return text if len(text) <= width else text[: width - 1] + "…"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith("s") else "s")


def some(items: Sequence[str], limit: int = 5) -> str:
    rest = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + rest


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice of which `word` is likely a misspelling, a beginning or a longer form."""
    word = word[:100].strip().casefold()
    folded = {choice.casefold(): choice for choice in choices}
    for match in difflib.get_close_matches(word, folded, n=5):
        short, long = sorted((word, match), key=len)
        # Another first letter makes another word, as with "leader" and "header".
        starts_alike = word[:1] == match[:1] or word[:2] == match[1::-1]
        likeness = difflib.SequenceMatcher(None, match, word).ratio()
        if (len(short) > 2 and short in long) or (starts_alike and likeness >= _ALIKE):
            return folded[match]
        if len(word) > 2 and starts_alike and sorted(word) == sorted(match):
            return folded[match]
    return None


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    match = closest(word, choices)
    return "" if match is None else f" Did you mean {quoted(match)}?"


def flags(*settings: str) -> str:
    """Settings as they are typed on a command line."""
    return " ".join(f"--set {shlex.quote(setting)}" for setting in settings)


def capped(lines: Sequence[str], limit: int = 8) -> list[str]:
    rest = [f"… and {len(lines) - limit:,} more like these."] if len(lines) > limit else []
    return [*lines[:limit], *rest]


def refuse(problems: Sequence[str]) -> None:
    """Raise all the problems at once, if there are any."""
    if problems:
        raise InputError("\n".join(problems))
