"""The documentation's own examples, for tests to run."""

import re
import shlex

from kinetrace.cli.main import main
from support import ROOT

PAGES = {page.stem: page for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}


def blocks(language, *pages):
    """Of those pages, or of all."""
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    texts = (PAGES[page].read_text(encoding="utf-8") for page in pages or PAGES)
    return [block for text in texts for block in pattern.findall(text)]


def commands_in(text):
    lines = (line.strip() for line in text.replace("\\\n", " ").splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("kinetrace ")]


def commands(*pages):
    return commands_in("".join(blocks("sh", *pages)))


def kinetrace(*words):
    """Run a command whose words may be paths and numbers, and return its exit status."""
    return main([*map(str, words)])
