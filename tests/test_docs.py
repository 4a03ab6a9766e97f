"""The examples in the documentation run."""

import re
import shlex

import pytest

from kinetrace.cli.main import main
from support import BOOT_NS, NS, ROOT, motion, times, write_trace

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [block for page in PAGES for block in pattern.findall(page.read_text(encoding="utf-8"))]


COMMANDS = {
    line for block in blocks("sh") for line in block.splitlines() if "kinetrace simulate" in line
}


@pytest.fixture(autouse=True)
def folder_with_a_walk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_trace(tmp_path / "walk.csv", (times(30) - BOOT_NS) / NS, motion("walking", times(30)))


@pytest.mark.parametrize("code", blocks("python"), ids=lambda _: "")
def test_python_examples_store_something(code, tmp_path):
    exec(code, {})
    assert list(tmp_path.rglob("*.sqlite"))


@pytest.mark.parametrize("command", sorted(COMMANDS))
def test_simulate_examples_write_a_report(command, tmp_path):
    assert main(shlex.split(command, comments=True)[1:]) == 0
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
