import re
from pathlib import Path

import pytest

from docs.reference import PAGES

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.parametrize("file", PAGES)
def test_the_reference_pages_match_the_declarations(file):
    assert (ROOT / "docs" / file).read_text("utf-8") == PAGES[file](), "Run `make docs`."


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
