"""The control messages between a launcher and its agents. docs/protocol.md describes them."""

_OPTIONAL_INT = (int, type(None))

# Each control message, and the types of its fields.
CONTROL: dict[str, tuple[type | tuple[type, ...], ...]] = {
    # From an agent.
    "hello": (_OPTIONAL_INT, int, str, str),  # wanted id, pid, host, seat
    "bound": (str,),  # address of its PUB socket
    "ready": (float, float),  # its clock minus the launcher's, error bound
    "log": (int, bytes, tuple),  # offset in the stream, records, progress
    "device": (bytes, bytes),  # rows of its device's log, and the device's other output
    "ended": (str, str),  # reason, detail
    "closed": (),
    "down": (tuple,),  # where its next process starts
    "heard": (int, float),  # the sender and round of a probe
    "unable": (str,),  # why it cannot take part
    "ping": (int,),  # its clock
    # From the launcher.
    "row": (tuple, bytes, float, tuple, tuple),  # row, run id, probe period, broker, boot or ()
    "refused": (str,),
    "connect": (tuple,),  # the out-neighbours' addresses
    "link": (str,),  # an out-neighbour's address, after either has rebooted
    "probe": (float,),  # the round
    "start": (int,),  # the launcher's clock at t = 0
    "pong": (int, int),  # the ping's clock, the launcher's
    "stop": (),
    "finish": (),
    "bye": (bool,),  # whether the run is complete so far
}
