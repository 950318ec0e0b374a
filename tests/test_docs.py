import re
from pathlib import Path

import pytest

from tests.config import settings_page

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


def test_the_settings_page_says_what_the_code_declares():
    assert settings_page.PAGE.read_text("utf-8") == settings_page.page(), "run make docs"


def test_the_architecture_names_only_files_that_exist():
    paths = re.findall(r"`([\w.]+/[\w/.]*)`", (ROOT / "docs/architecture.md").read_text("utf-8"))
    starts = (ROOT, ROOT / "host/spiralwatch")
    assert len(paths) > 20
    assert [path for path in paths if not any((at / path).exists() for at in starts)] == []
