"""The largest input that is read. Beyond these, a refusal is clearer than an attempt."""

from etcon.errors import InputError

FILE_BYTES = 256 * 2**20
AGENTS = 1_000_000
EDGES = 5_000_000
NESTING = 32
VALUES = 10_000_000  # in JSON, or in a workbook with the empty cells between them
TOKENS = 2_000_000  # in a script or in YAML, whose parsers are slower
DOT_WORDS = 30_000  # pydot is slower still
WORKBOOK_MEMORY = 2**30
WORKBOOK_SECONDS = 60
DIMENSION = 1000
STATE_NUMBERS = 10_000_000  # agents times coordinates
NAME_LENGTH = 1000
# Squares of states, times weights and durations, must stay far from overflow.
STATE = 1e50
WEIGHTS = (1e-30, 1e30)


def check_size(where: str, agents: int = 0, edges: int = 0) -> None:
    for count, limit, what in ((agents, AGENTS, "agents"), (edges, EDGES, "edges")):
        if count > limit:
            raise InputError(
                f"{where}: {count:,} {what} are over the limit of {limit:,}. Use a smaller graph."
            )
