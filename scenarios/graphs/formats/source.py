"""What every format's reader is given: a file, the [graph] keys, and the choices they share."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from etcon.errors import InputError
from etcon.scenarios.graphs import matrix
from etcon.scenarios.graphs.graph import Edge, Graph, Point, assemble, numbered
from etcon.scenarios.graphs.measured import Measure, keep_good_links
from etcon.scenarios.graphs.proximity import join_within
from etcon.scenarios.graphs.section import GraphSection
from etcon.scenarios.text import files
from etcon.scenarios.text.messages import Remarks, did_you_mean, quoted, some
from etcon.scenarios.text.numerals import parse_numbers
from etcon.scenarios.text.table import fold

WEIGHT_NAMES = ("weight", "weights", "edge weight", "edge_weight", "w", "wt", "value")


@dataclass
class Source:
    where: str  # the file's name, for messages
    data: bytes
    keys: GraphSection
    remarks: Remarks
    used: set[str] = field(default_factory=set)  # those of the keys that a reader has heeded

    @property
    def suffix(self) -> str:
        return re.sub(r"(\.(gz|bz2|txt))+$", "", self.where.lower()).rpartition(".")[2]

    @cached_property
    def text(self) -> str:
        declared = re.match(rb"\s*<\?xml[^>]{0,99}encoding=[\"']([\w.-]+)", self.data)
        encoding = declared[1].decode() if declared else None
        if encoding and encoding.lower().startswith("utf"):
            encoding = None  # editors save in another without changing the declaration
        encoding = self.keys.encoding or encoding
        return files.decode(self.where, self.data, self.remarks, encoding, "graph.encoding")

    def variable(self) -> str | None:
        self.used.add("variable")
        return self.keys.variable

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.where}{'' if line is None else f', line {line}'}: {message}")

    def note(self, message: str) -> None:
        self.remarks.notes.append(f"{self.where}: {message}")

    def warn(self, message: str) -> None:
        self.remarks.warnings.append(f"{self.where}: {message}")

    def numbers(self, cells: Iterable[str], delimiter: str = " ") -> dict[str, float]:
        return parse_numbers(
            self.where,
            cells,
            self.remarks,
            mark=self.keys.decimal,
            key="graph.decimal",
            semicolons=delimiter == ";",
        )

    def weight_name(self, available: Sequence[str]) -> str | None:
        """Which of the edges' attributes or columns holds the weights, if a name settles it."""
        wanted = self.keys.weight
        folded = {fold(name): name for name in reversed(available)}
        if wanted is False:
            return None
        if wanted is True:
            return next((folded[name] for name in WEIGHT_NAMES if name in folded), None)
        if str(wanted) in available:
            return str(wanted)
        if fold(str(wanted)) in folded:
            return folded[fold(str(wanted))]
        offer = some([quoted(name) for name in available], 10) or "nothing but their ends"
        raise self.error(
            f"graph.weight is {quoted(wanted)}, but the edges carry {offer}."
            + did_you_mean(str(wanted), available)
        )

    def warn_unused(self, numeric: Sequence[str]) -> None:
        if numeric and self.keys.weight is True:
            self.warn(
                f"every edge got the weight 1, though edges carry numbers in "
                f"{some([quoted(name) for name in numeric])}. Set graph.weight = "
                f"{quoted(numeric[0])} to use them, or graph.weight = false to confirm."
            )

    def from_links(
        self,
        form: str,
        names: list[str],
        links: Sequence[Edge],
        *,
        stated: bool | None,
        weighted: bool,
        ids: list[str] | None = None,
        sense: str | None = None,
    ) -> Graph:
        """`stated` is whether the file says that it is directed, or None if it does not say."""
        directed = self._direction(links, stated)
        return assemble(
            self.where,
            names,
            links,
            self.remarks,
            directed=directed,
            weighted=weighted,
            form=form,
            ids=ids,
            sense=sense,
        )

    def from_positions(self, names: list[str], points: list[Point]) -> Graph:
        self.used.add("radius")
        return join_within(self.where, names, points, self.keys.radius, self.remarks)

    def from_measures(
        self, names: list[str], ratios: Measure | None, gains: Measure | None, *, mutual: bool
    ) -> Graph:
        self.used.add("threshold")
        mutual = mutual if self.keys.directed is None else not self.keys.directed
        return keep_good_links(
            self.where, names, ratios, gains, self.keys, self.remarks, mutual=mutual
        )

    def turns_round(self) -> bool:
        """Whether to turn edges that the file gives from speaker to listener.

        graph.reverse says the same of them, and turns them later. Twice would undo it.
        """
        if self.keys.reverse:
            self.warn(
                "its heading puts the speaker first, as graph.reverse does, so the edges were "
                "turned round only once. Remove graph.reverse."
            )
        return not self.keys.reverse

    def from_matrix(self, form: str | None, found: matrix.Matrix) -> Graph:
        keys = self.keys
        if keys.format == "edges":
            raise self.error('it holds a matrix. Remove graph.format = "edges".')
        if not isinstance(keys.weight, bool):
            raise self.error("a matrix's entries are its weights. Remove graph.weight.")
        if keys.threshold is not None:
            measure = Measure("its entries", {(i, j): [w] for i, j, w in found.entries if i != j})
            in_db = any(w < 0 for i, j, w in found.entries if i != j)
            ratios, gains = (None, measure) if in_db else (measure, None)
            names = found.names or numbered(found.size)
            return self.from_measures(names, ratios, gains, mutual=False)
        return matrix.to_graph(
            self.where,
            found,
            self.remarks,
            meaning=keys.format,
            directed=keys.directed,
            weighted=keys.weight,
            by_columns=keys.reverse,
            form=form,
        )

    def _direction(self, links: Sequence[Edge], stated: bool | None) -> bool:
        if self.keys.directed is not None:
            if stated is not None and stated != self.keys.directed:
                said = "directed" if stated else "undirected"
                self.warn(f"the file says that it is {said}, but graph.directed overrules it.")
            return self.keys.directed
        if stated is not None:
            return stated
        arcs = {(i, j): weight for i, j, weight in links if i != j}
        if all(arcs.get((j, i)) == weight for (i, j), weight in arcs.items()):
            return False  # both readings give the same graph
        directed = any((j, i) in arcs for i, j in arcs)
        reading = (
            "Some pairs are listed both ways, so it was read as directed"
            if directed
            else "No pair is listed both ways, so it was read as undirected"
        )
        self.warn(
            f"the file does not say whether its edges are directed. {reading}. "
            "Set graph.directed = true or false to settle it."
        )
        return directed
