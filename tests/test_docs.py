"""The manual's commands and snippets run, and what it points to exists."""

import re
import sys
from pathlib import Path

import pytest

import pdmpi
from support.launch import execute
from support.pages import blocks, is_run

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/*.md"))]
RUNNABLE = [page for page in PAGES if any(is_run(*block) for block in blocks(page))]


@pytest.mark.slow
@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_a_reader_can_follow_the_page(page, tmp_path):
    execute([sys.executable, "-m", "support.pages", page], cwd=tmp_path)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"
    for path in re.findall(r"(?<![\w/])(?:scripts|tests|slurm|pdmpi)/[\w/.-]*\w", text):
        assert (ROOT / path).exists(), path


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\]\((docs/[\w-]+\.md)", README.read_text(encoding="utf-8")))
    assert listed == {page.relative_to(ROOT).as_posix() for page in PAGES[1:]}


def test_every_public_name_is_in_the_python_page():
    text = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert not [name for name in pdmpi.__all__ if not re.search(rf"`{name}\b", text)]


def test_every_example_is_in_the_gallery():
    text = (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    for name in (path.stem for path in (ROOT / "pdmpi/examples").glob("*.toml")):
        assert f"`{name}`" in text and f"(images/{name}.png)" in text, name
