"""GML, read by NetworkX once the text is tidied of what it rejects or misreads."""

import re

from etcon.scenarios import limits
from etcon.scenarios.graphs.formats.attributed import from_networkx
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.graph import Graph

_TOKEN = re.compile(r'"[^"]*"|#.*|[\[\]\n]|[^\s\[\]]+')
_STRUCTURE = {"graph", "node", "edge", "id", "source", "target", "directed", "multigraph"}
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")


def recognises(source: Source) -> bool:
    return bool(re.search(r"(?<![^\s\"])graph\s*\[", source.text[:100_000], re.IGNORECASE))


def read(source: Source) -> Graph:
    import networkx

    lines, directed = _tidy(source)
    try:
        network = networkx.parse_gml(lines, label=None)  # type: ignore[call-overload]
    except Exception as error:  # NetworkX raises many kinds on malformed files
        raise source.error(f"not valid GML: {str(error)[:200]}. Correct it there.") from None
    for _, _, data in network.edges(data=True):
        data.pop("graphics", None)
    return from_networkx(source, "GML", network, directed)


def _tidy(source: Source) -> tuple[list[str], bool]:
    """The same lines as a directed multigraph, so that repeats survive, and the true direction.

    Values other than integers are quoted: NetworkX would read 1e-05 as 1.
    """
    out: list[str] = []
    depth, directed = 0, False
    key: str | None = None
    for token in _TOKEN.findall(source.text):
        if token == "\n":
            out.append(token)
        elif token[0] == "#":
            continue
        elif token == "[":
            depth += 1
            if depth > limits.NESTING:
                raise source.error(f"lists are nested more than {limits.NESTING} deep.")
            out.append("[ directed 1 multigraph 1" if depth == 1 and key == "graph" else "[")
            key = None
        elif token == "]":
            depth -= 1
            out.append(token)
        elif key is None:
            key = token.lower() if token.lower() in _STRUCTURE else re.sub(r"^\d|^_|\W", "x", token)
            out.append(key + "_" if key in ("directed", "multigraph", "key") else key)
        else:
            text = token.strip('"')
            if depth == 1 and key == "directed":
                directed = text.lower() not in ("0", "false")
            whole = _INTEGER.fullmatch(text) and (text == token or key in _STRUCTURE)
            out.append(text if whole else '"' + re.sub(r'[\n"]', " ", text) + '"')
            out += ["\n"] * token.count("\n")
            key = None
    return " ".join(out).split("\n"), directed
