"""The examples in the documentation run."""

import re
import shlex

import pytest

from cohorts import person, protocol, rows, write_table
from kinetrace.cli.main import build_parser, main
from support import BOOT_NS, NS, ROOT, motion, times, write_people, write_trace

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language, pages=PAGES):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [block for page in pages for block in pattern.findall(page.read_text(encoding="utf-8"))]


def commands(blocks):
    lines = [line for block in blocks for line in block.splitlines()]
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("kinetrace ")]


PLAIN = [
    words
    for words in commands(blocks("sh"))
    if words[0] == "simulate" and not {"--bundle", "--profile", "--gait"} & {*words}
]


@pytest.fixture(autouse=True)
def folder_with_a_walk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_trace(tmp_path / "walk.csv", (times(30) - BOOT_NS) / NS, motion("walking", times(30)))


@pytest.mark.parametrize("code", blocks("python"), ids=lambda _: "")
def test_python_examples_store_something(code, tmp_path):
    exec(code, {})
    assert list(tmp_path.rglob("*.sqlite"))


@pytest.mark.parametrize("words", PLAIN, ids=" ".join)
def test_simulate_examples_write_a_report(words, tmp_path):
    assert main(words) == 0
    assert (tmp_path / "out" / "report.html").exists()


def test_the_training_page_works_from_top_to_bottom(tmp_path):
    write_people(tmp_path / "recordings", {"sitting": "sitting", "walking": "walking"})
    for words in commands(blocks("sh", [ROOT / "docs" / "training.md"])):
        brief = ["--rounds", "1", "--steps", "10"] if words[0] == "train" else []
        assert main([*words, *brief]) == 0
    for made in ("scores/confusion.png", "out/report.html", "tuned/bundle.ktb", "walking.ktb"):
        assert (tmp_path / made).exists()


def test_the_calibration_page_works_from_top_to_bottom(tmp_path):
    for table, name, seed in (("lab", "p1", 0), ("later", "p1", 1), ("newcomer", "p2", 2)):
        write_table(tmp_path / f"{table}.csv", rows(name, person(int(name[1])), protocol(seed)))
    for words in commands(blocks("sh", [ROOT / "docs" / "calibration.md"])):
        assert main(words) == 0
    for made in ("scores/agreement.png", "out/report.html", "profiles/p2.json"):
        assert (tmp_path / made).exists()


def test_the_page_on_days_works(tmp_path):
    start_s, numbers = 1_780_272_000, range(1, 29)
    for name, header, lines in (
        ("counts", "time,counts", (f"{start_s + 60 * n},{100 * n}" for n in numbers)),
        ("days", "date,pal", (f"2026-06-{n:02},1.6" for n in numbers)),
        ("fixes", "time,latitude,longitude", (f"{start_s + 60 * n},55,12" for n in numbers)),
    ):
        (tmp_path / f"{name}.csv").write_text("\n".join([header, *lines]))
    for words in commands(blocks("sh", [ROOT / "docs" / "days.md", ROOT / "docs" / "reading.md"])):
        assert main(words) == 0
    assert len(list(tmp_path.glob("*/report.html"))) == 3


def test_the_kvae_page_trains_and_evaluates(tmp_path):
    *others, train, evaluate, _ = commands(blocks("sh", [ROOT / "docs" / "kvae.md"]))
    assert all(build_parser().parse_args(words).run for words in others)  # tests/cli runs such ones
    assert main([*train, "--epochs", "1"]) == main(evaluate) == 0
    assert (tmp_path / "scores" / "imputation.png").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
