# SPDX-License-Identifier: GPL-3.0-or-later
"""A block's help says what it is for, what each port carries, and a good first setting."""

import re

import pytest
import yaml
from grc_platform import DEFINITIONS

BLOCKS = [yaml.safe_load(path.read_text()) for path in DEFINITIONS]
LISTED = {block["id"]: block for block in BLOCKS if "category" in block}


def port_names(block):
    """As GRC draws them."""
    return {
        port.get("label") or port.get("id") or side.removesuffix("puts")
        for side in ("inputs", "outputs")
        for port in block.get(side, [])
    }


@pytest.mark.parametrize("block", LISTED.values(), ids=LISTED)
def test_help_has_the_purpose_the_ports_and_a_first_setting(block):
    purpose, *paragraphs = block["documentation"].replace("\\\n", "").split("\n\n")
    assert len(purpose.split()) >= 8 and "\n" not in purpose
    assert any(paragraph.startswith("Start with ") for paragraph in paragraphs)
    ports = "".join(paragraph for paragraph in paragraphs if paragraph.startswith("Ports:\n"))
    explained = ", ".join(re.findall(r"^([\w, ]+): \S", ports, re.M))
    assert set(re.findall(r"\w+", explained)) == port_names(block)
