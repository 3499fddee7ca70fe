# SPDX-License-Identifier: GPL-3.0-or-later
"""CITATION.cff and MANIFEST.md agree with the project."""

import manual_pages
import yaml
from command_line import ROOT

CITATION = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))


def test_the_citation_has_the_projects_version():
    assert f"gr-otfs VERSION {CITATION['version']} " in (ROOT / "CMakeLists.txt").read_text()


def test_each_paper_is_cited_as_on_its_page():
    pages = {paper["authors"][0]["family-names"].lower(): paper for paper in CITATION["references"]}
    assert pages.keys() == {path.stem for path in (ROOT / "docs/papers").glob("*.md")}
    for name, paper in pages.items():
        page = " ".join(manual_pages.text(f"papers/{name}.md").split())
        authors = [author["family-names"] for author in paper["authors"]]
        facts = [paper.get(key, "") for key in ("title", "journal", "year", "doi")]
        assert not [fact for fact in authors + facts if str(fact) not in page]


def test_the_manifest_has_what_the_module_index_reads():
    head, description = (ROOT / "MANIFEST.md").read_text().split("\n---\n")
    keys = yaml.safe_load(head)
    assert {"title", "brief", "tags", "author", "copyright_owner", "gr_supported_version"} <= {
        *keys
    }
    assert keys["license"] == CITATION["license"] and description.strip()
