"""The control messages between a launcher and its agents. docs/protocol.md describes them."""

_OPTIONAL_INT = (int, type(None))

# Each control message, and the types of its fields.
CONTROL: dict[str, tuple[type | tuple[type, ...], ...]] = {
    # From an agent.
    "hello": (_OPTIONAL_INT, int, str),  # wanted id, pid, host
    "bound": (str,),  # address of its PUB socket
    "ready": (float, float),  # its clock minus the launcher's, error bound
    "log": (int, bytes, tuple),  # offset in the stream, records, progress
    "ended": (str, str),  # reason, detail
    "closed": (),
    "unable": (str,),  # why it cannot take part
    "ping": (int,),  # its clock
    # From the launcher.
    "row": (tuple, bytes, float, tuple),  # row, run id, probe period, the broker's addresses
    "refused": (str,),
    "connect": (tuple,),  # the out-neighbours' addresses
    "start": (int,),  # the launcher's clock at t = 0
    "pong": (int, int),  # the ping's clock, the launcher's
    "stop": (),
    "finish": (),
    "bye": (bool,),  # whether the run is complete so far
}
