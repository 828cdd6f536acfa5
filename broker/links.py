"""Emulated links: which messages are lost, and how long the others take.

A message's fate depends on the seed, the link and its sequence number alone, so real processes,
the simulator and the audit all agree on it.
"""

from hashlib import blake2b
from typing import NamedTuple


def uniform(*key: object) -> float:
    """A number in (0, 1) fixed by `key`. Old runs are audited with it, so it must never change."""
    digest = blake2b("/".join(map(str, key)).encode(), digest_size=6).digest()
    return (int.from_bytes(digest, "big") + 0.5) / 2**48


class LinkModel(NamedTuple):
    """What one link does to messages. Times are model seconds."""

    delay: float = 0.0
    jitter: float = 0.0
    loss: float = 0.0
    burst: float | None = None  # mean length of a run of losses; None makes losses independent
    cuts: tuple[tuple[float, float], ...] = ()  # partitions, as [from, until) in sending time


class Link:
    """Decides the fate of each message from `sender` to `receiver`."""

    def __init__(self, model: LinkModel, seed: int, receiver: int, sender: int) -> None:
        self._model = model
        self._key = f"{seed}/{receiver}/{sender}"
        self._seq = 0
        self._in_burst = False

    def drops(self, seq: int, sent_at: float) -> bool:
        model = self._model
        if any(start <= sent_at < end for start, end in model.cuts):
            return True
        if model.burst is None or model.loss in (0.0, 1.0):
            return uniform("loss", self._key, seq) < model.loss
        return self._bursts(seq, model.burst)

    def latency(self, seq: int) -> float:
        model = self._model
        if not model.jitter:
            return model.delay
        return model.delay + model.jitter * (2 * uniform("jitter", self._key, seq) - 1)

    def _bursts(self, seq: int, burst: float) -> bool:
        """Gilbert's two-state chain, started in its steady state and stepped once per message."""
        loss = self._model.loss
        if seq < self._seq:
            self._seq = 0
        while self._seq < seq:
            self._seq += 1
            if self._seq == 1:
                chance = loss
            elif self._in_burst:
                chance = 1 - 1 / burst
            else:
                chance = loss / (1 - loss) / burst
            self._in_burst = uniform("loss", self._key, self._seq) < chance
        return self._in_burst
