# SPDX-License-Identifier: GPL-3.0-or-later
"""Imports and includes point one way, and tests/ mirrors the source. See docs/architecture.md."""

import ast
import re
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LIB, PACKAGE, TESTS = ROOT / "lib", ROOT / "python/otfs", ROOT / "tests"

# From the top down. A part may use those below it, and those beside it if they form no circle.
# The package's single modules, such as profile.py, stand beside `io`.
PYTHON_LAYERS = ["cli", "link sim", "radios", "blocks", "receivers", "io mac patterns"]
CPP_LAYERS = [
    "blocks",
    "frontend sync engine published channel mac",
    "tracking",
    "frame coding",
    "math",
    "common",
]
# Folders of tests/ whose subject is not one folder of the source.
OTHER_TESTS = {"compatibility", "grc", "install", "manual"}
# Folders of the source that are tested through their users.
UNTESTED = {"bindings", "common", "patterns"}


def python_uses():
    """Each import within the package: the file, its part, and the part that it imports."""
    parts = {path.stem for path in PACKAGE.iterdir()}
    for path in PACKAGE.rglob("*.py"):
        inner = path.relative_to(PACKAGE).with_suffix("").parts
        package = ".".join(["gnuradio.otfs", *inner[:-1]])
        for node in ast.walk(ast.parse(path.read_text())):
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            names = [alias.name for alias in node.names]
            if isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                names = [f"{module}.{name}" for name in names]
            for name in names:
                if (found := re.match(r"gnuradio\.otfs\.(\w+)", name)) and found[1] in parts:
                    yield path, inner[0], found[1]


def cpp_files(folder):
    return [*folder.rglob("*.h"), *folder.rglob("*.cc")]


def included_folders(path):
    return re.findall(r'^#\s*include "([\w/]+)/[^/"]+"', path.read_text(), re.M)


def cpp_uses():
    for path in cpp_files(LIB):
        for folder in included_folders(path):
            yield path, path.relative_to(LIB).parts[0], folder.split("/")[0]


def faults(uses, layers):
    """A part that `layers` does not name counts as the lowest."""
    depths = {part: depth for depth, layer in enumerate(layers) for part in layer.split()}
    order, found = TopologicalSorter(), []
    for path, user, used in uses:
        if depths.get(used, len(layers) - 1) < depths.get(user, len(layers) - 1):
            found.append(f"{path} uses {used}, which lies above {user}")
        elif user != used:
            order.add(user, used)
    try:
        order.prepare()
    except CycleError as error:
        found.append("a circle: " + " uses ".join(reversed(error.args[1])))
    return found


def folders_with(root, *patterns):
    found = (path.relative_to(root) for pattern in patterns for path in root.rglob(pattern))
    return {path.parent.as_posix() for path in found} - {"."}


def test_the_check_finds_a_use_upward_and_a_circle():
    layers = ["top", "left right"]
    assert not faults([("a", "top", "left"), ("b", "left", "right")], layers)
    assert faults([("a", "left", "top")], layers)
    assert faults([("a", "left", "right"), ("b", "right", "left")], layers)


@pytest.mark.parametrize(
    ("root", "pattern", "layers"), [(PACKAGE, "*.py", PYTHON_LAYERS), (LIB, "*.h", CPP_LAYERS)]
)
def test_every_folder_has_a_layer(root, pattern, layers):
    parts = {folder.split("/")[0] for folder in folders_with(root, pattern)}
    assert parts <= set(" ".join(layers).split())


def test_imports_point_down():
    assert not faults(python_uses(), PYTHON_LAYERS)


def test_includes_point_down():
    assert not faults(cpp_uses(), CPP_LAYERS)


def test_the_engines_stages_form_no_circle():
    uses = [
        (path, path.parent.relative_to(LIB).as_posix(), folder)
        for path in cpp_files(LIB / "engine")
        for folder in included_folders(path)
        if path.parent.name != "engine" and folder != "engine"
    ]
    assert not faults(uses, [])


def test_public_headers_include_nothing_internal():
    assert not [path for path in cpp_files(ROOT / "include") if included_folders(path)]


def test_only_blocks_know_the_scheduler():
    block_header = re.compile(r"#include <gnuradio/(\w*block\w*|buffer\w*)\.h>")
    plain = [path for path in cpp_files(LIB) if LIB / "blocks" not in path.parents]
    assert not [path for path in plain if block_header.search(path.read_text())]


def test_only_the_files_named_for_it_rely_on_the_schedulers_internals():
    internals = re.compile(r"\bdetail\(\)|\bvoid post\(|\._impl\b")
    sources = [*cpp_files(LIB), *cpp_files(PACKAGE), *PACKAGE.rglob("*.py")]
    users = {path.name for path in sources if internals.search(path.read_text())}
    assert users and all(name.startswith("scheduler") for name in users), users


def test_no_block_is_defined_among_the_bindings():
    derived = re.compile(r"\bclass \w+ *(final *)?:[^{]*\b(gr::\w*block\w*|frame_block)\b")
    assert not [path for path in cpp_files(PACKAGE) if derived.search(path.read_text())]


def test_each_folder_with_simd_kernels_compares_their_targets():
    def folders(root, text):
        return {p.relative_to(root).parts[0] for p in root.rglob("*.cc") if text in p.read_text()}

    compared = folders(TESTS, "expect_targets_agree") | folders(TESTS, "SetSupportedTargetsForTest")
    assert folders(LIB, "foreach_target.h") <= compared


def test_each_folder_of_tests_is_one_of_the_source():
    source = folders_with(LIB, "*.h", "*.cc") | folders_with(PACKAGE, "*.py", "*.yaml")
    assert folders_with(TESTS, "test_*.py", "*_test.cc", "*_benchmark.cc") <= source | OTHER_TESTS


def test_each_folder_of_the_source_has_one_of_tests():
    def tops(folders):
        return {folder.split("/")[0] for folder in folders}

    source = folders_with(LIB, "*.h") | folders_with(PACKAGE, "*.py", "*.cc")
    assert tops(source) - UNTESTED <= tops(folders_with(TESTS, "test_*.py", "*_test.cc"))


def test_each_cpp_test_lies_with_its_subject():
    def misplaced(path):
        folder = path.relative_to(TESTS).parts[0]
        headers = [path, *path.parent.glob("*.h")]
        return all(used.split("/")[0] != folder for h in headers for used in included_folders(h))

    assert not [path for path in TESTS.rglob("*_test.cc") if misplaced(path)]
