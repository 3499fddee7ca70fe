# SPDX-License-Identifier: GPL-3.0-or-later
"""Each way to install has its own list of dependencies, and they must agree."""

import re

import pytest
import yaml
from command_line import ROOT
from gnuradio.otfs.cli.doctor import LIBRARIES

RECIPE = yaml.safe_load((ROOT / ".conda/recipe.yaml").read_text())


def conda_names(entries):
    return {entry.split()[0].removesuffix("-base") for entry in entries}


@pytest.mark.parametrize(("debian", "name", "only_for"), LIBRARIES.values())
def test_each_library_that_doctor_knows_gets_installed(debian, name, only_for):
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    assert name.lower() in conda_names(environment["dependencies"])
    assert debian in (ROOT / "tools/packages.txt").read_text().partition("\n[")[0].split()
    assert debian in (ROOT / "cmake/debian.cmake").read_text()
    if not only_for:
        assert name.lower() in conda_names(RECIPE["requirements"]["run"])
        assert f'"{name}"' in (ROOT / "pyproject.toml").read_text()


def test_the_recipe_has_the_projects_version():
    (version,) = re.findall(r"gr-otfs VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())
    assert RECIPE["package"]["version"] == version
