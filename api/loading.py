"""From a Python caller's arguments to a scenario. A robot imports this, so it stays light."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

from etcon.scenarios.code.objects import Carrier
from etcon.scenarios.keys.python_arguments import dotted_keys, graph_keys
from etcon.scenarios.law_defaults import SUITED_LAWS
from etcon.scenarios.load import load_scenario
from etcon.scenarios.scenario import Scenario


def scenario(source: Any, /, **keys: Any) -> Scenario:
    """Check a scenario and fill in its defaults, or raise `InputError`.

    `source` is a bundled name, a scenario or graph file, a dict of a scenario file's keys, an
    adjacency or Laplacian matrix, a NetworkX graph, or a `Scenario`. `keys` change it: either
    plainly, as in `sigma=0.7` or `loss=0.1`, or by section, as in `timing={"mode": "precise"}`.
    A law, plant or disturbance of your own may be the class or function itself, as in `law=Mine`.
    """
    return prepare(source, keys, Carrier())


def prepare(source: Any, keys: Mapping[str, Any], carrier: Carrier, depth: int = 3) -> Scenario:
    """Warnings are charged to the frame that stands `depth` above, which is the user's."""
    if isinstance(source, Scenario) and not keys:
        return source
    loaded = load_scenario(*as_keys(source, keys, carrier))
    for caution in carrier.warnings + loaded.warnings:
        warnings.warn(caution, stacklevel=depth)
    return loaded


def as_keys(source: Any, keys: Mapping[str, Any], carrier: Carrier) -> tuple[Any, dict[str, Any]]:
    """A caller's arguments as `load_scenario` takes them."""
    changes = dotted_keys(carrier.keys(dotted_keys(keys)))
    if isinstance(source, Scenario):
        document = source.to_document()
        if source.law in SUITED_LAWS and changes.get("agents.law", source.law) != source.law:
            del document["agents"]["law_options"]  # they were filled in for the other law
        return document, changes
    if isinstance(source, Mapping):
        return carrier.keys(source), changes
    if isinstance(source, str | os.PathLike):
        return source, changes
    return {"graph": graph_keys(source)}, changes
