"""The manual's commands and code run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

from etcon.cli.app import app
from etcon.scenarios.keys.validation import known_keys
from support import ROOT, shell

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.S | re.M)


def text(page):
    return page.read_text("utf-8")


def run_line(line):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(["sh", "-c", line], env=os.environ | {"PATH": path}, capture_output=True)
    said = (done.stdout + done.stderr).decode()
    expected = re.search(r"# exit (\d+)$", line)
    # A pause of the host may cost a real run a deadline, and the manual says so.
    paused = line.startswith("etcon run") and re.search(r"FAIL: .* missed \d+ deadline", said)
    assert done.returncode == (int(expected[1]) if expected else bool(paused)), f"{line}\n{said}"
    return done.stdout.decode()


def shows(printed, quoted):
    """Whether `quoted` is an excerpt of `printed`, with … for what is left out."""
    pieces = (re.escape(" ".join(piece.split())) for piece in quoted.split("…"))
    return bool(re.search(".*".join(pieces), " ".join(printed.split())))


def test_an_excerpt_must_match_in_word_and_order():
    assert shows("a b\nc d", "…\na  b c\n…")
    assert not shows("a b c", "a … x")
    assert not shows("a b c", "c … a")


@pytest.mark.processes
@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search("^```(sh|python)$", text(p), re.M)], ids=lambda p: p.name
)
def test_the_examples_run(page):
    printed = ""
    for language, body in BLOCK.findall(text(page)):
        if named := re.match(r"# file: (\S+)\n", body):
            Path(named[1]).write_text(body[named.end() :], "utf-8")
        elif language == "python":
            shell(sys.executable, "-c", body)
        elif language == "sh":
            for line in body.splitlines():
                printed = run_line(line)
        elif language == "output":
            assert shows(printed, body), f"{body}\nis not in\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall("^#+ (.*)", text(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_every_scenario_key_is_in_the_manual():
    quoted = re.findall("`([^`\n]+)`", "".join(map(text, PAGES)))
    words = set(re.findall(r"\w+", " ".join(quoted)))
    assert [key for key in known_keys() if key.rpartition(".")[2] not in words] == []


def test_the_commands_page_has_each_command_and_flag_and_no_other():
    page = text(ROOT / "docs/commands.md")
    rows = dict(re.findall(r"^\| `etcon (\w+)(.*)", page, re.M))
    commands = get_command(app).commands
    assert rows.keys() == commands.keys()
    common = set(re.findall(r"--[\w-]+", page.partition("## Common flags")[2]))
    for name, command in commands.items():
        own = set(re.findall(r"--[\w-]+", rows[name]))
        flags = [{*p.opts, *p.secondary_opts} for p in command.params if p.opts[0][0] == "-"]
        assert [flag for flag in flags if not flag & (own | common)] == [], name
        assert own <= set().union(*flags), name


def test_the_readme_lists_every_page():
    assert [p.name for p in PAGES[1:] if f"(docs/{p.name})" not in text(PAGES[0])] == []
