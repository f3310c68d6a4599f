"""Every link in the manual, and every mention of a page elsewhere, leads to a file and a heading."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)


def links(page):
    return re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page))


def resolves(target, folder, page=None):
    """Anchors are made as GitHub makes them."""
    name, _, anchor = target.partition("#")
    path = folder / name if name else page
    if not path.exists() or not anchor:
        return path.exists()
    headings = re.findall(r"^#+ (.+)", prose(path), re.MULTILINE)
    return anchor in {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_pages_link_to_what_exists():
    found = [(page, target) for page in PAGES for target in links(page)]
    assert [(page.name, target) for page, target in found if not resolves(target, page.parent, page)] == []


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) <= {ROOT / target.partition("#")[0] for target in links(PAGES[0])}


def test_the_code_names_pages_that_exist():
    folders = "distapp", "tools", "cluster", "conf"
    files = [f for name in folders for f in (ROOT / name).rglob("*") if "__pycache__" not in f.parts]
    named = [
        (str(file.relative_to(ROOT)), target)
        for file in files
        if file.is_file()
        for target in re.findall(r"docs/[\w-]+\.md(?:#[\w-]+)?", file.read_text("utf-8", "replace"))
    ]
    assert named
    assert [(file, target) for file, target in named if not resolves(target, ROOT)] == []
