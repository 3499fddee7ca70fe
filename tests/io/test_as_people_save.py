# SPDX-License-Identifier: GPL-3.0-or-later
"""A file that was pasted, typed or saved by a spreadsheet gives the clean result, or the cause."""

import json

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs.io import files, text
from gnuradio.otfs.link import labels
from gnuradio.otfs.sim import sweep

HEADER, FIRST = "delay_ns;doppler_hz;power_db\n", "0;1852;0\n"
ROWS = FIRST + "2510;-1200.5;-20\n"
PATHS = [(0, 1852, 1), (2.51e-6, -1200.5, 0.1)]
FIELDS = {"core:datatype": "ci16_le", "core:description": 'see http://a/*b*/ # "c",]'}


def wide(word):
    return "".join(chr(ord(letter) + 0xFEE0) for letter in word)


def saved(folder, name, content):
    (folder / name).write_text(content, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize(
    "table",
    [
        f"```csv\n{HEADER}{ROWS}```\n",
        f"{HEADER}-;Hz;dB\n{ROWS}",
        "Route 1\nDelay;Doppler;Power\n[µs];(kHz);dB\n0;1.852;0\n2.51;-1.2005;-20",
        "delay doppler power\nns Hz dB\n" + ROWS.replace(";", " "),
        HEADER + ROWS.replace("1852", wide("1852")).replace("-1200.5", wide("-1200,5")),
        HEADER + FIRST + "2510;(1200,5);20-",
        HEADER + "0 ns;1852Hz;0 dB\n2510 ns;-1200.5 Hz;(20) dB",
        HEADER + "0;1\N{NO-BREAK SPACE}852;0\n2'510;-1 200,5;-20",
        HEADER + "0;1,852;0\n2,510;(1,200.5);-20",
        HEADER + "0;1.852;0\n2.510;-1.200,5;-20",
    ],
    ids=range(10),
)
def test_a_channel_table(tmp_path, table):
    np.testing.assert_allclose(otfs.load_channel_table(saved(tmp_path, "a.csv", table)), PATHS)


def test_a_gain_in_brackets_is_negative_unless_it_is_complex(tmp_path):
    path = saved(tmp_path, "a.csv", "delay_ns,gain\n0,(0.5)\n0,(0.5+1j)")
    assert [gain for *_, gain in otfs.load_channel_table(path)] == [-0.5, 0.5 + 1j]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (f"{HEADER}us;Hz;dB\n{ROWS}", "line 2: the column 'delay_ns' cannot be in us"),
        (f"```\n{HEADER}0;1.8 kHz;0\n```", "line 3.*not in the column's unit"),
        (f"{HEADER}0;10\N{SUPERSCRIPT TWO};0", "not a number"),
        (f"{HEADER}0;(-3);0", "not a number"),
        (f"{HEADER}0;1,200.5;-3,5", "line 2.*not a number"),
        ("delay gain doppler\nns Hz\n0 1 0", "line 2: give each column a unit|no header"),
    ],
    ids=range(6),
)
def test_a_table_that_contradicts_itself(tmp_path, table, cause):
    with pytest.raises(ValueError, match=cause):
        otfs.load_channel_table(saved(tmp_path, "a.csv", table))


def test_a_table_in_json_with_comments(tmp_path):
    table = '// route 1\n{\n\t"paths": [\n\t\t{"delay_ns": "30", "gain": 1}, /* direct */\n\t],\n}'
    paths = otfs.load_channel_table(saved(tmp_path, "a.json", table))
    np.testing.assert_allclose(paths, [(30e-9, 0, 1)])


def test_a_pasted_profile(tmp_path):
    profile = f"```yaml\nversion: '1'\nbase: {wide('Mobile')}\ndoppler_bins: {wide('32')}\n"
    path = saved(tmp_path, "a.yaml", profile + "pilot:\n\ttype: Known Rows\n```")
    clean = otfs.load_profile("mobile", doppler_bins=32, name="a")
    np.testing.assert_equal(otfs.load_profile(path).as_dict(), clean.as_dict())


@pytest.mark.parametrize("indents", [1, 3])
def test_a_pasted_sweep(tmp_path, indents):
    clean = "version: 1\nprofile: mobile\nsnr_db: 4\nreceivers:\n  - name: engine\n    label: a\n"
    pasted = (
        clean.replace("  ", "\t", indents).replace("4", '"4"').replace("mobile", wide("mobile"))
    )
    first, second = (
        sweep.load(saved(tmp_path, "a.yaml", content), text.Section())[0].describe()
        for content in (clean, f"```\n{pasted}```")
    )
    assert first == second and first["receivers"][0]["label"] == "a"


def recording(folder, metadata):
    (folder / "a.sigmf-data").write_bytes(bytes(40))
    return files.find_recording(str(saved(folder, "a.sigmf-meta", metadata)))


@pytest.mark.parametrize(
    "form",
    ["```json\n{%s}\n```", "// by hand\n{%s, /* none\nyet */ }", '# a\n{%s,"captures":[{},],}'],
)
def test_metadata_with_more_than_json(tmp_path, form):
    assert (
        recording(tmp_path, form % f'"global": {json.dumps(FIELDS)}').metadata["global"] == FIELDS
    )


def test_a_fault_in_json_keeps_its_line(tmp_path):
    with pytest.raises(ValueError, match="line 4: not JSON"):
        recording(tmp_path, '```\n/* a\nb */ {\n"global" {}}\n```')


@pytest.mark.parametrize(("word", "meant"), [("TRUE", True), (1, True), ("no", False)])
def test_metadata_in_quotes(tmp_path, word, meant):
    ours = {"otfs:swap_iq": word, "otfs:offset_hz": "-2.5e3", "otfs:profile": " Pluto"}
    found = recording(tmp_path, json.dumps({"global": FIELDS | ours}))
    assert (labels.is_swapped(found), labels.offset_for(found, None)) == (meant, -2500)
    assert labels.format_for(found, None).name == "pluto"


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"otfs:profile": "mobile", "otfs:profile_built_in": "false"}, "not a built-in"),
        ({"otfs:swap_iq": "maybe"}, "neither true nor false"),
        ({"core:sample_rate": True}, "must be a number"),
    ],
)
def test_metadata_is_not_guessed_at(tmp_path, fields, cause):
    with pytest.raises(ValueError, match=cause):
        labels.format_for(recording(tmp_path, json.dumps({"global": FIELDS | fields})), None)
