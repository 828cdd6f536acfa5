"""What a heading says: which columns are coordinates or an edge's ends, and which end listens."""

import re
from typing import NamedTuple

from etcon.scenarios.text.table import fold

_FROM = "source|src|from|tail|start|origin"
_TO = "target|dst|dest|destination|to|head|end"
_AGENT = "node|agent|robot|mote|sensor|uav|drone|vehicle|device"
OWN = f"{_AGENT}|id|name"
_LISTENS = (
    "listener|receiver|rx|recv|rcv|rcvr|receiving|recipient|subscriber|follower|observer|hearer"
    "|receive|sub|sendsto|talksto|speaksto|transmitsto|heardby|receivedby"
)
_SPEAKS = (
    "speaker|sender|tx|transmitter|sending|transmitting|talker|publisher|broadcaster|emitter|leader"
    "|send|pub|listensto|hears|hearsfrom|receivesfrom|follows|sentby"
)
NEIGHBOUR = r"(neighbou?r|peer)\d*"
_SUFFIX = "id|idx|index|no|name|mac|addr|address|[ij]"
_AGENT_VALUES = {"x0", "x01", "tau", "delta", "sigma", "heartbeat", "τ", "δ", "σ"}
_AXIS = re.compile(
    r"(?:p|pose?|position|loc|location|coord)?([xyz])(?:0|pos|position|coord\w*|[ckm]?m)?"
)
_SURVEYED = {"east": "x", "easting": "x", "north": "y", "northing": "y"}
_NUMBERED = f"(end)?({OWN}|vertex|v|n)s?"


class Ends(NamedTuple):
    first: int
    second: int
    directed: bool = False  # whether the heading says who listens
    first_speaks: bool = False
    ordered: bool = True  # false for names such as node1 and node2


def bare(cell: str) -> str:
    """A heading's letters and digits, without a unit in brackets."""
    return re.sub(r"[\W_]", "", re.sub(r"[(\[].*", "", fold(cell[:200])))


def axis_columns(header: list[str]) -> list[int]:
    """The columns of x, y and any z, if the header has them."""
    found: dict[str, int] = {}
    for index, word in enumerate(map(bare, header[:50])):
        if axis := match[1] if (match := _AXIS.fullmatch(word)) else _SURVEYED.get(word):
            found.setdefault(axis, index)
    return [found[axis] for axis in sorted(found)] if {"x", "y"} <= found.keys() else []


def end_columns(header: list[str]) -> Ends | None:
    # "from (sender)" and "sender (j)" each have two spellings that may be known.
    words = [
        [re.sub(r"[\W_]", "", part) for part in re.split(r"[(\[]", fold(cell[:200]))]
        for cell in header[:50]
    ]

    def find(names: str, besides: int | None = None) -> int | None:
        pattern = re.compile(rf"({_AGENT}|id)?({names})s?({_AGENT})?({_SUFFIX})?")
        found = (k for k, parts in enumerate(words) if any(map(pattern.fullmatch, parts)))
        return next((k for k in found if k != besides), None)

    def partner(of: int, *choices: str) -> int | None:
        return next((k for names in choices if (k := find(names, of)) is not None), None)

    listener, speaker = find(_LISTENS), find(_SPEAKS)
    start, end = find(_FROM), find(_TO)
    # After a source and a target, tx and rx count packets. A start and an end may be times.
    if start is not None and end is not None:
        if listener is None or speaker is None:
            return Ends(start, end)
        if start < min(listener, speaker) and words[start] != ["start"]:
            return Ends(start, end)
    # Beside x and y, a column such as leader or tx tells of the agent, and names no other.
    own = () if axis_columns(header) else (_AGENT, OWN)
    if listener is None and speaker is not None:
        listener = partner(speaker, _TO, _FROM, *own)
    elif speaker is None and listener is not None:
        speaker = partner(listener, _FROM, _TO, *own)
    if listener is not None and speaker is not None:
        # Named agents are numbered as they appear, a column called listener being read first.
        if listener < speaker or "listener" in words[listener][0]:
            return Ends(listener, speaker, directed=True)
        return Ends(speaker, listener, directed=True, first_speaks=True)
    for one, other in ((f"{_NUMBERED}[1a]|i|u", f"{_NUMBERED}[2b]|j|v"), (OWN, NEIGHBOUR)):
        first = find(one)
        if first is not None and (second := find(other, first)) is not None:
            return Ends(first, second, ordered=False)
    return None


def rows_speak(heading: str) -> bool:
    """Whether a heading such as `sender \\ receiver` or `tx1` makes each row a speaker."""
    rows = bare(re.split(r"[\\/|→]|->", heading[:200])[0]).rstrip("0123456789")
    return bool(re.fullmatch(rf"({_AGENT})?({_SPEAKS})s?({_AGENT})?({_SUFFIX})?", rows))


def holds_agents_values(header: list[str]) -> bool:
    return not end_columns(header) and any(bare(cell) in _AGENT_VALUES for cell in header)
