# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweep files and results, clean and as people type and save them."""

import json

import pytest
from gnuradio.otfs.io.text import Section
from gnuradio.otfs.sim import report, settings, sweep
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

CLEAN = """version: 1
profile: ito
receivers: [pbigabp, pbigabp:rounds=1]
mcs: 16qam-3/4
snr_db: [10, 12.5, 15]
doppler_hz: 1200
errors: 50
"""
TYPED = """# from the lab's laptop
Version: 1.0
Profile: ITO
Receivers: PBiGaBP; PBiGaBP:Rounds=1
MCS:\t16QAM-3/4
SNR dB: 10:2.5:15
Doppler-Hz: 1.2e3
Errors: "50"
"""


def load(folder, text, encoding="utf-8", **changes):
    (folder / "s.yaml").write_bytes(text.encode(encoding))
    return sweep.load(folder / "s.yaml", Section(changes))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_typed_file_gives_the_clean_sweep(tmp_path, encoding):
    (clean,) = load(tmp_path, CLEAN)
    assert load(tmp_path, TYPED.replace("\n", "\r\n"), encoding) == [clean]
    assert (clean.experiment.parameter, clean.experiment.values) == ("snr_db", [10, 12.5, 15])
    assert clean.experiment.stop.errors == 50


def test_the_saved_description_runs_the_same_sweep(tmp_path):
    (first,) = load(tmp_path, CLEAN + "rays: [1, 16]\npaths: [[0, 100, 0], [2e-6, -50, -3]]\n")
    (again,) = load(tmp_path, json.dumps({"version": 1, "sweeps": [first.describe()]}))
    assert again.describe() == first.describe()


@pytest.mark.parametrize("text", ["0, 5, 10", "0;5;10", "0 5 10", "0:5:10", ["0:5:5", 10]])
def test_lists_and_ranges(text):
    assert settings.split(text) == [0, 5, 10]


def test_a_range_of_tenths_has_the_values_meant():
    assert settings.split("-1e-7:1e-7:3e-7") == [-1e-7, 0, 1e-7, 2e-7, 3e-7]


def test_a_second_list_gives_a_curve_for_each_value(tmp_path):
    text = CLEAN.replace("pbigabp:rounds=1", "bad-vamp") + "pbigabp.damping: [0.4, 0.6]\n"
    (found,) = load(tmp_path, text, speed_kmh=[50, 500], vary="snr_db")
    names = [str(curve) for curve in found.experiment.fixed["receivers"]]
    assert names[1::3] == ["pbigabp:damping=0.4:speed_kmh=500", "bad-vamp:speed_kmh=50"]
    assert len(names) == 6 and "doppler_hz" not in found.experiment.fixed


def test_a_profile_is_found_beside_the_file_and_an_edit_shows(tmp_path):
    digests = []
    for pilots in (32, 64):
        name = f"own{pilots}.yaml"
        (tmp_path / name).write_text(f"version: 1\nbase: ito\nname: a\npilot: {{pilots: {pilots}}}")
        (found,) = load(tmp_path, CLEAN.replace("ito", name))
        digests.append(found.experiment.fixed["digest"])
    assert digests[0] != digests[1]


def test_a_channel_table_beside_the_file_gives_the_rays(tmp_path):
    (tmp_path / "own.csv").write_text("delay_us;power_db;doppler_hz\n1;0;240\n3,5;-3;\n")
    (found,) = load(tmp_path, CLEAN + "channel: own.csv\nrays: 4\ntiming_offset: 0\n")
    link, _ = found.experiment.fixed["receivers"][0].prepare(found.experiment.parameters(0))
    rays = link.draw_rays(1)
    assert rays.delays == pytest.approx([4] + 4 * [4 + 2.5 * 0.48])
    assert abs(rays.gains.ravel()) ** 2 == pytest.approx([2 / 3] + 4 * [1 / 12], rel=0.01)
    assert rays.dopplers[0] * 480e3 == pytest.approx(240)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1", "version: 2", "line 1.*version 1 only"),
        ("version: 1", "", "add the line"),
        ("doppler_hz", "dopler_hz", "line 6.*did you mean 'doppler_hz'"),
        ("1200", "1,200", "line 6.*ambiguous"),
        ("1200", "1.2 kHz", "line 6.*not a number"),
        ("1200", "-5", "line 6.*must be from 0"),
        ("1200", "", "line 6.*give from 1"),
        ("1200", "1200\nspeed_kmh: 3", "not both"),
        ("[10, 12.5, 15]", "0:12:2", "line 5.*start:step:stop"),
        ("[10, 12.5, 15]", "0:1e-9:2", "line 5.*limit"),
        ("[10, 12.5, 15]", "[1, 1.0]", "line 5.*twice"),
        ("16qam-3/4", "32qam-3/4", "line 4.*unknown MCS"),
        ("[pbigabp,", "[pbigab,", "line 3.*did you mean 'pbigabp'"),
        ("rounds=1", "round=1", "line 3.*did you mean 'rounds'"),
        ("ito", "mobile", "line 3.*prefix in every slot"),
        ("errors: 50", "errors: 0", "line 7.*from 1"),
        ("errors: 50", "profil.delay_bins: 16", "line 7.*did you mean 'profile'"),
        ("errors: 50", "profile.delay_bin: 16", "did you mean 'delay_bins'"),
        ("errors: 50", "metrics: [bre]", "line 7.*did you mean 'ber'"),
        ("errors: 50", "sweeps: [{name: a}, {name: a}]", "another sweep"),
        ("errors: 50", "rays: 1:1:100\nvary: snr_db", "64 curves"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    with pytest.raises(ValueError, match=message):
        load(tmp_path, CLEAN.replace(old, new))


ODD_VALUES = st.recursive(
    st.none() | st.floats() | st.integers() | st.text("0123456789:,;=-.e ", max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("name"), inner),
    max_leaves=4,
)


@hypothesis_settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(key=st.sampled_from([*sweep.LINK_KEYS, *sweep._CONTROLS, "sweeps"]), value=ODD_VALUES)
def test_any_value_loads_or_is_refused(tmp_path_factory, key, value):
    keys = {"version": 1, "profile": "ito", "receivers": "gabp-known-channel", "snr_db": [1, 2]}
    try:
        load(tmp_path_factory.getbasetemp(), json.dumps(keys | {key: value}))
    except ValueError as error:
        assert "s.yaml" in str(error)


ROWS = [
    {"experiment": "s", "parameter": "snr_db", "x": x, "receiver": "a, b", "metric": "per"}
    | {"value": value, "low": 1.5e-05, "high": float("inf")}
    for x, value in ((-2.5, 0.125), (3, 0.25))
]
GERMAN = """sep=;
Run of Monday

Version;Experiment;Parameter;X;Receiver;Metric;Value;Low;High;
1;s;snr_db;-2,5;a, b;PER;0,125;1,50E-05;inf;
;;;
1;s;snr_db;3;a, b;per;0,25;1,5E-5;inf;
""".replace("\n", "\r\n")


def test_results_read_back_as_saved_and_as_a_spreadsheet_saves_them(tmp_path):
    report.save_tables(tmp_path, ROWS)
    (tmp_path / "german.csv").write_bytes(GERMAN.encode("utf-16"))
    for name in ("results.csv", "results.json", "german.csv"):
        assert report.load_rows(tmp_path / name) == [{"version": "1"} | row for row in ROWS]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0,25", "0.25", "line 5.*ambiguous"),
        ("1;s;snr_db;3", "2;s;snr_db;3", "line 7.*version 1 only"),
        ("0,25", "n/a", "line 7.*not a number"),
        (";0,25;1,5E-5;inf;", "", "line 7.*6 cells"),
        ("Value", "Valeu", "line 4.*rename 'valeu'"),
    ],
)
def test_a_damaged_result_is_refused(tmp_path, old, new, message):
    (tmp_path / "r.csv").write_text(GERMAN.replace(old, new))
    with pytest.raises(ValueError, match=message):
        report.load_rows(tmp_path / "r.csv")
