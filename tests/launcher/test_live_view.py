"""What the terminal shows during a run."""

from rich.console import Console

import etcon
from etcon.agent.journal import Progress
from etcon.cli import live
from etcon.launcher.roster import Member, Roster


def test_it_shows_true_positions_and_keeps_the_misses_of_earlier_lives():
    task = {"leaders": [1], "formation": [10.0, 20.0, 30.0, 40.0, 50.0]}
    roster = Roster(etcon.scenario("paper", task=task))
    roster.start_ns = 0
    for agent in range(1, 6):
        roster.admit(Member(bytes([agent]), agent, "here", "", 0.0), agent)
        roster.members[agent].report(Progress(0.5, 4, 0.001, 2 * (agent == 3)))
    roster.members[4].report(Progress(7.0))
    roster.members[4].ending = "crashed"
    roster.rewind(roster.members[3])
    roster.replace(roster.members[3], Member(b"new", 9, "here", "", 0.0, logged_bytes=1))
    roster.members[3].report(Progress(0.5, 6, 0.0, 1))

    console = Console(width=100)
    with console.capture() as shown:
        console.print(live._agents(roster))
    rows = {cells[0]: cells[1:] for line in shown.get().splitlines() if (cells := line.split())}
    assert rows["1"] == ["10.5", "4", "leader"]
    assert rows["3"] == ["30.5", "6", "1", "ms", "50", "ms", "3"]
    assert rows["4"][:2] == ["(down)", "47"]
    assert "spread 0," in live._status(roster)
