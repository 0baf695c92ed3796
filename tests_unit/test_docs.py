"""The manual's links, paths and benchmarks exist, and its tables leave nothing out."""

import re

import pytest

from ppg_rig.options import ARGUMENTS, flag
from ppg_rig.sim.faults import FAULTS
from ppg_rig.store.columns import COLUMNS, RAILS
from support.docs import PAGES, ROOT


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_every_link_leads_to_a_file_and_heading():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.MULTILINE)
                anchors = [re.sub(r"[^\w\- ]", "", text).replace(" ", "-") for text in headings]
                assert anchor in anchors, f"{page.name}: {target}#{anchor}"


def test_every_file_that_a_page_names_exists():
    folders = "drivers|examples|firmware_c|reports|rig|tests_hil|tests_unit"
    for page in PAGES:
        for name in re.findall(rf"`((?:{folders})/[\w./-]*)`", page.read_text("utf-8")):
            assert "NAME" in name or (ROOT / name).exists(), f"{page.name}: {name}"


def test_every_benchmark_that_a_page_names_exists():
    known = [
        f"{path.name}::{test}"
        for path in (ROOT / "tests_unit/benchmarks").glob("test_*.py")
        for test in re.findall(r"def (test_\w+)", path.read_text("utf-8"))
    ]
    for page in PAGES:
        for name in re.findall(r"make bench ARGS=.*?-k ([a-z0-9_]+)", page.read_text("utf-8")):
            assert any(name in test for test in known), f"{page.name}: {name}"


def test_every_page_is_linked_to():
    links = {
        (page.parent / target).resolve()
        for page in PAGES
        for target in re.findall(r"\]\(([^)#]+\.md)", page.read_text("utf-8"))
    }
    assert [page.name for page in PAGES[1:] if page not in links] == []


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("simulator.md", list(FAULTS)),
        ("sweeps.md", [flag(name) for name in ARGUMENTS]),
        ("run-folder.md", [re.sub(f"^({'|'.join(RAILS)})_(?!days)", "RAIL_", c) for c in COLUMNS]),
    ],
    ids=["faults", "options", "columns"],
)
def test_the_tables_are_complete(page, names):
    assert [name for name in names if not re.search(f"`{name}[` ]", text_of(page))] == []
