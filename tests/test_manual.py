"""The manual holds together: its links lead somewhere, and its table of settings is the code's."""

import re

import pytest

from lifelog.data_dir import CHECKOUT

DOCS = CHECKOUT / "docs"
PAGES = sorted(DOCS.rglob("*.md"))
VARIABLE = r"[A-Z][A-Z0-9_]+"


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def links_of(page):
    """The file and the anchor of each relative link and picture."""
    for target in re.findall(r'(?:\]\(|src=")([^)"]+)', prose_of(page)):
        if not re.match(r"[a-z]+:", target):
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def anchors_of(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.+)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def variables_read():
    settings = "".join(path.read_text() for path in (CHECKOUT / "lifelog/settings").glob("*.py"))
    installing = (CHECKOUT / "lifelog/installer.py").read_text()
    compose = (CHECKOUT / "docker/compose.yaml").read_text()
    return {
        *re.findall(rf'(?:\benv(?:\.\w+)?|\b_\w+)\(\s*"({VARIABLE})"', settings),
        *re.findall(r'"(LIFELOG_\w+)"', settings),
        *re.findall(rf'environ(?:\.get\(|\[)"({VARIABLE})"', installing),
        *re.findall(rf"\$\{{({VARIABLE})", compose),
    }


@pytest.mark.parametrize("page", [CHECKOUT / "README.md", *PAGES], ids=lambda page: str(page.relative_to(CHECKOUT)))
def test_every_link_leads_to_a_file_and_a_heading(page):
    broken = [
        (path, anchor)
        for path, anchor in links_of(page)
        if not path.exists() or (anchor and anchor not in anchors_of(path))
    ]
    assert broken == []


def test_the_index_lists_every_page():
    index = DOCS / "README.md"
    assert {path for path, _ in links_of(index)} == set(PAGES) - {index}


def test_the_table_of_settings_has_each_variable_once_and_no_other():
    first_cells = re.findall(r"^\|([^|]+)\|", (DOCS / "hosting/settings.md").read_text(), re.MULTILINE)
    listed = re.findall(rf"`({VARIABLE})`", "".join(first_cells))
    assert sorted(listed) == sorted(variables_read())


def test_the_pages_that_the_code_names_exist():
    folders = ("imaging", "lifelog", "ml_training", "predictors", "simulation", "tests")
    files = [
        *(path for folder in folders for path in (CHECKOUT / folder).rglob("*.py")),
        *CHECKOUT.glob("docker/[!.]*"),
    ]
    named = {name for path in files for name in re.findall(r"\bdocs/[\w/-]+\.md", path.read_text())}
    assert named
    assert [name for name in named if not (CHECKOUT / name).exists()] == []
