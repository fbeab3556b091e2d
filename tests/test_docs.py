"""The manual's links lead somewhere, and its complete studies are valid."""

import re
from pathlib import Path

import pytest

from stillfly.errors import InputError
from stillfly.reading.documents import parse_document
from stillfly.studies.loader import load_study

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    assert [p.name for p in PAGES[1:] if f"(docs/{p.name})" not in PAGES[0].read_text()] == []


def test_the_studies_in_the_manual_are_valid():
    valid = 0
    for page in PAGES:
        for text in re.findall(r"```yaml\n(kind: .*?)```", page.read_text(), re.DOTALL):
            try:
                valid += bool(load_study(parse_document(text, page.name)))
            except InputError as error:
                # A study may name a file that the reader is to write.
                assert "there is no file" in error.message, error
    assert valid >= 10
