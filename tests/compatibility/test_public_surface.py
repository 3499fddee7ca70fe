# SPDX-License-Identifier: GPL-3.0-or-later
"""What a release made public stays. Never edit a listing: keep the old name working instead."""

from pathlib import Path

import pytest
from command_line import ROOT
from cpp_declarations import declarations
from public_surface import listing, lost


@pytest.mark.parametrize("release", ["0.1.0"])
def test_the_build_keeps_all_that_was_released(release):
    released = Path(__file__).with_name(f"surface-{release}.txt").read_text().splitlines()
    missing = lost(released, set(listing(ROOT)))
    assert not missing, "gone or changed:\n" + "\n".join(missing)


@pytest.mark.parametrize("now", ["a, b=1, c=2, *, d=3", "a=0, b=1, d=3", "a, b=1, *, e=4, d=3"])
def test_optional_parameters_may_be_added(now):
    assert not lost(["python f(a, b=1, *, d=3)"], {f"python f({now})"})


@pytest.mark.parametrize(
    "now", ["a, b=2, d=3", "a, c=0, b=1, d=3", "x, b=1, d=3", "a, b=1", "a, b=1, *, d=3, e", ""]
)
def test_any_other_change_is_found(now):
    assert lost(["python f(a, b=1, *, d=3)"], {f"python f({now})"})


def test_fields_of_a_structure_may_be_added_only_at_its_end():
    def fields(text):
        return [f"c++ {line}" for line in declarations(f"struct spec {{ {text} }};")]

    released = fields("int a = 1; float b;")
    assert not lost(released, fields("int a = 1; float b; bool c; int f() const { return a; }"))
    assert lost(released, fields("int a = 1; bool c; float b;"))
    assert lost(released, fields("int a = 1; private: float b;"))
