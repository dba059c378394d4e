"""The examples in the README and the docs run, and print what the pages say."""

import doctest
import re
import shlex
import subprocess
import sys

import pytest
from support import ROOT

from tsdisagg2py.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(page):
    return re.findall(r"(?:^|&& )tsdisagg2py (.*)", "".join(blocks(page, "sh")), re.M)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name)
def test_python_examples(page, scratch):
    session = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(session)
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_command_examples(page, scratch, capsys):
    for command in commands(page):
        assert main(shlex.split(command)) == 0, command
    printed = capsys.readouterr().out
    for block in blocks(page, "text"):
        assert block in printed


@pytest.mark.slow
def test_the_page_of_published_figures_is_what_the_script_prints():
    """Where the script lacks data or time, the page has our figure from the option that the script names."""
    printed = subprocess.check_output(
        [sys.executable, "-X", "utf8", ROOT / "examples" / "reproduce.py"], encoding="utf-8"
    )
    page = (ROOT / "docs" / "published-figures.md").read_text(encoding="utf-8")
    lines = [line.partition("  | needs `--")[0] for line in printed.splitlines()]
    assert len(lines) > 100 and [line for line in lines if line not in page] == []
