"""The Python examples in the manual run, and give no warning."""

import doctest
import re
import shutil
from pathlib import Path

import pytest

import ubta

ROOT = Path(__file__).parents[3]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page",
    [own for own in PAGES if EXAMPLE.search(own.read_text("utf-8"))],
    ids=lambda own: own.name,
)
def test_a_pages_examples_run_in_order(page):
    shutil.copytree(ROOT / "docs/examples", ".", dirs_exist_ok=True)
    names = {}
    for example in EXAMPLE.findall(page.read_text("utf-8")):
        exec(compile(example, page.name, "exec"), names)
    assert names["ubta"] is ubta


def test_the_packages_own_example_runs():
    failed, tried = doctest.testmod(ubta)
    assert (failed, tried > 0) == (0, True)


def test_every_link_between_pages_leads_to_a_file_and_a_heading():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
        return [re.sub(r"[^\w\- ]", "", own.lower()).replace(" ", "-") for own in headings]

    for page in [*PAGES, ROOT / "CONTRIBUTING.md"]:
        for path, anchor in re.findall(
            r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")
        ):
            target = page.parent / path if path else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (
                page,
                path,
                anchor,
            )
