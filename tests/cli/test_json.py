"""With --json, standard output is one document, whatever the user's code prints."""

import json

import pytest

from support import etcon

TALKATIVE = """
import etcon
print("imported")
class Mine(etcon.Law):
    def setup(self): print("set up")
    def time_to_trigger(self, view):
        print("asked")
        return max(0.3 - view.elapsed, 0.0)
    def trigger(self, view): return view.elapsed - 0.3
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [["design"], ["simulate"], ["sweep", "--jobs=1"], ["limit", "--vary=duration=1:2", "--scan=2"]],
    ids=lambda command: command[0],
)
def test_a_law_that_prints_does_not_spoil_the_document(tmp_path, command):
    (tmp_path / "mine.py").write_text(TALKATIVE)
    (tmp_path / "mine.toml").write_text(
        'duration = 1\ngraph = {kind = "ring", n = 3}\nagents.law = "mine.py:Mine"'
    )
    done = etcon(command[0], "mine.toml", *command[1:], "--json", cwd=tmp_path, code=0)
    assert json.loads(done.stdout)
    assert "imported" in done.stderr
