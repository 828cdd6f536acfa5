"""Changing a log after the fact, as a faulty agent or a careless hand would."""

import msgpack

from etcon.agent.journal import Journal
from etcon.analysis.record.rundir import log_path

# Positions within the records that docs/results.md lists.
SEND = {"seq": 1, "t": 2, "t_sent": 3, "due": 4, "value": 5, "chi": 6}
APPLY = {"t": 1, "sender": 2, "seq": 3, "t_from": 4, "value": 5}


def read_records(folder, agent):
    with log_path(folder, agent).open("rb") as stream:
        return list(msgpack.Unpacker(stream))


def write_records(folder, agent, records):
    """With fresh checksums, so that only the replay can tell."""
    journal, data = Journal(), b""
    for record in records:
        if record[0] == "seal":
            data += journal.seal(record[1])
        else:
            journal = Journal() if record[0] == "boot" else journal
            journal.write(record)
    log_path(folder, agent).write_bytes(data)


def of_kind(records, kind):
    return [record for record in records if record[0] == kind]
