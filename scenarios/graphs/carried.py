"""What a graph carries besides its edges: positions, initial states and measured losses.

Each function takes the graph as it was given, and the ids in it of the agents that repair kept.
"""

from collections.abc import Iterable
from typing import Any

from etcon.errors import InputError
from etcon.scenarios.graphs.graph import Edge, Graph, Point
from etcon.scenarios.schema import LinkSection, NetworkSection
from etcon.scenarios.text.messages import Remarks, counted, flags


def kept_positions(given: Graph, kept: list[int]) -> list[Point] | None:
    return None if given.positions is None else [given.positions[old - 1] for old in kept]


def carried_states(x0: Any, given: Graph, kept: list[int], remarks: Remarks) -> Any:
    """agents.x0, with "positions" or "file" replaced by the kept agents' states."""
    if x0 == "positions":
        if given.positions is None:
            raise InputError(
                'agents.x0 is "positions", but the graph has none. Give graph.positions, or a '
                "graph.file that holds positions."
            )
        return [list(given.positions[old - 1]) for old in kept]
    if x0 == "file":
        if given.states is None:
            raise InputError(
                'agents.x0 is "file", but no x0 with a value for each agent is written out in '
                "graph.file. Give the values as a list, or in a table named by agents.file."
            )
        return [given.states[old - 1] for old in kept]
    if x0 == "random" and given.states is not None:
        remarks.notes.append(
            "The graph's file also holds x0, which was not used. To start from it, add: "
            + flags("agents.x0=file")
        )
    return x0


def with_losses(
    network: NetworkSection, given: Graph, kept: list[int], edges: Iterable[Edge], remarks: Remarks
) -> NetworkSection:
    """[network] with the measured loss of each of `edges`. A loss that the user gave wins."""
    if not given.losses:
        return network
    if "loss" in network.model_fields_set:
        remarks.notes.append("network.loss was set, so the measured losses were not used.")
        return network
    measured = {
        (i, j): loss for i, j, _ in edges if (loss := given.losses.get((kept[i - 1], kept[j - 1])))
    }
    own = [
        link.model_copy(update={"loss": measured.get(link.edge)}) if link.loss is None else link
        for link in network.links
    ]
    named = {link.edge for link in own}
    added = [LinkSection(edge=e, loss=loss) for e, loss in measured.items() if e not in named]
    if measured:
        remarks.notes.append(
            f"The delivery ratios give {counted(len(measured), 'link')} a loss, of up to "
            f"{max(measured.values()):.3g}."
        )
    return network.model_copy(update={"links": own + added})
