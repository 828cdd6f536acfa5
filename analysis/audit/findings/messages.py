"""Findings on messages that were lost, late or never heard."""

from collections.abc import Iterator

from etcon.analysis.audit.facts import Facts
from etcon.analysis.audit.findings.registry import Finding, finder
from etcon.analysis.audit.hearing import silent_links
from etcon.analysis.formatting import listed, seconds
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Table
from etcon.broker.links import LinkModel
from etcon.scenarios.text.messages import counted, some

_WHY_SILENT = {
    "emulated_loss": "the scenario's loss dropped them",
    "in_flight": "they were still on their way at the end",
    "collided": "they collided on the radio",
    "given_up": "the radio never found the channel free",
    "lost": "they did not arrive",
}


@finder(rank=40)
def lost_messages(facts: Facts) -> Iterator[Finding]:
    run = facts.run
    brokered = run.scenario.network.transport == "broker"
    suspect = "a broken connection" + ", or a frozen or restarted broker" * brokered
    if lost := run.traffic.lost:
        times = [t for *_, t in lost]
        yield Finding(
            "lost_messages",
            f"{counted(len(lost), 'message')} sent between t = {min(times):.2f} and "
            f"{max(times):.2f} did not arrive during the run. The scenario did not drop them, and "
            "its delays do not explain it.",
            "If these links are meant to lose some, say so with network.loss, and see that the "
            "scenario still passes."
            if run.from_field
            else f"Look for {suspect}.",
        )
    if held_up := run.traffic.held_up:
        times, delays = map(list, zip(*held_up, strict=True))
        yield Finding(
            "late_messages",
            f"{counted(len(times), 'message')} sent between t = {min(times):.2f} and "
            f"{max(times):.2f} took up to {seconds(max(delays))} longer than the scenario says.",
            f"Look for {suspect}.",
            aside=True,
        )
    if rejected := run.manifest["rejected_frames"] + sum(trace.rejected for trace in run.traces):
        yield Finding(
            "rejected_frames",
            f"etcon ignored {counted(rejected, 'frame')} that no agent of this run would send.",
            "Find what else is sending to this run's sockets.",
            aside=True,
        )


@finder(rank=50)
def dead_links(facts: Facts) -> Iterator[Finding]:
    run = facts.run
    silent = silent_links(run)
    silent = silent[silent["applied"] == 0]  # one that broke later has lost messages to show
    if not len(silent):
        return
    label = run.scenario.label
    names = [f"from {label(j)} to {label(i)}" for i, j in silent[["receiver", "sender"]].tolist()]
    where = f"the link{'s' * (len(names) > 1)} {some(names, 3)}"
    if len(silent) == len(run.traffic.links):
        where = "any link"
    fate = max(_WHY_SILENT, key=lambda fate: silent[fate].sum())
    effect = " The listener keeps the sender's initial value." * (not run.scenario.network.timeout)
    yield Finding(
        "dead_link",
        f"Not one of the {silent['sent'].sum():,} messages on {where} was heard: "
        f"{_WHY_SILENT[fate]}.{effect}",
        _revive(run, silent, fate),
        aside="heard" not in facts.failed,
    )


def _revive(run: Run, silent: Table, fate: str) -> str | None:
    network = run.scenario.network
    worst = silent[silent[fate].argmax()]
    link = run.scenario.link(int(worst["receiver"]), int(worst["sender"]))
    if fate != "emulated_loss":
        return _shorten(link, network.delay) if fate == "in_flight" else None
    remedy = "Lower that link's loss in network.links, or take the edge out of the graph."
    if link.loss == network.loss:
        remedy = (
            f"A loss of {link.loss:g} drops {link.loss:.0%} of all messages. For one in a hundred, "
            "write network.loss = 0.01."
        )
    return remedy if link.delay < run.horizon else f"{remedy} {_shorten(link, network.delay)}"


def _shorten(link: LinkModel, shared_delay: float) -> str:
    if link.delay < 1:
        return "Make the run much longer than the delay."
    shared = link.delay == shared_delay
    settings = [
        f'{"network." * shared}{key} = "{value:g} ms"'
        for key, value in (("delay", link.delay), ("jitter", link.jitter))
        if value
    ]
    where = "" if shared else " in network.links"
    return (
        f"The delay is {link.delay:g} s. If you meant milliseconds, write {listed(settings)}"
        f"{where}. If not, make the run much longer than the delay."
    )
