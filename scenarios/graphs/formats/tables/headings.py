"""What a heading says: which columns are an edge's ends, and which of them listens."""

import re
from typing import NamedTuple

from etcon.scenarios.text.table import fold

_FROM = "source|src|from|tail|start|origin"
_TO = "target|dst|dest|destination|to|head|end"
_OWN = "node|agent|robot|mote|sensor|id|name"
_LISTENS = (
    "listener|receiver|rx|recv|rcv|rcvr|receiving|recipient|subscriber|follower|observer|hearer"
    "|sendsto|talksto|speaksto|transmitsto|heardby|receivedby"
)
_SPEAKS = (
    "speaker|sender|tx|transmitter|sending|transmitting|talker|publisher|broadcaster|emitter|leader"
    "|listensto|hears|hearsfrom|receivesfrom|follows|sentby"
)
_NUMBERED = f"(end)?({_OWN}|vertex|v|n)s?"


class Ends(NamedTuple):
    first: int
    second: int
    directed: bool = False  # whether the heading says who listens
    first_speaks: bool = False
    ordered: bool = True  # false for names such as node1 and node2


def bare(cell: str) -> str:
    """A heading's letters and digits, without a unit in brackets."""
    return re.sub(r"[\W_]", "", re.sub(r"[(\[].*", "", fold(cell[:200])))


def end_columns(header: list[str]) -> Ends | None:
    words = [re.sub(r"[\W_]", "", fold(cell[:200])) for cell in header[:50]]

    def find(names: str, besides: int | None = None) -> int | None:
        pattern = re.compile(
            rf"(node|id)?({names})(node|agent|robot|mote)?(id|name|mac|addr|address)?"
        )
        return next((k for k, w in enumerate(words) if k != besides and pattern.fullmatch(w)), None)

    listener, speaker = find(_LISTENS), find(_SPEAKS)
    start, end = find(_FROM), find(_TO)
    # Beside a source and a target, tx and rx count packets.
    if start is not None and end is not None:
        return Ends(start, end)
    if listener is None and speaker is not None:
        listener = find(f"{_TO}|{_FROM}|{_OWN}", speaker)
    elif speaker is None and listener is not None:
        speaker = find(f"{_FROM}|{_TO}|{_OWN}", listener)
    if listener is not None and speaker is not None:
        # Named agents are numbered as they appear, a column called listener being read first.
        if listener < speaker or "listener" in words[listener]:
            return Ends(listener, speaker, directed=True)
        return Ends(speaker, listener, directed=True, first_speaks=True)
    for one, other in ((f"{_NUMBERED}[1a]|i|u", f"{_NUMBERED}[2b]|j|v"), (_OWN, "neighbou?r|peer")):
        first = find(one)
        if first is not None and (second := find(other, first)) is not None:
            return Ends(first, second, ordered=False)
    return None


def rows_speak(corner: str) -> bool:
    """Whether a matrix's corner, such as `sender \\ receiver`, makes each row a speaker."""
    rows = re.split(r"[\\/|→]|->", corner[:200])[0]
    ends = end_columns([rows, "receiver"])
    return ends is not None and bool(re.search(_SPEAKS, bare(rows)))
