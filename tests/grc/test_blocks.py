# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC definitions, held against the blocks that they make."""

import inspect
import re
from ast import literal_eval
from unittest import mock

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import gr, otfs
from gnuradio.grc.core import schema_checker
from gnuradio.otfs import _core, profile
from grc_platform import DEFINITIONS, ROOT, Canvas, platform

pytestmark = pytest.mark.usefixtures("qt")

KEYS = [path.name.removesuffix(".block.yml") for path in DEFINITIONS]
BLOCKS = [key for key in KEYS if key != "otfs_format"]
PAPERS = {"vbi": "wang", "vbem-mp": "ouchikh", "pbigabp": "ito", "em-itd": "chen"}
PAPERS |= {"dabl": "mehrotra"}
PROFILE_OF = {f"otfs_{name.replace('-', '_')}_receiver": p for name, p in PAPERS.items()}


def canvas_for(key):
    return Canvas(profile=repr(PROFILE_OF.get(key, "mobile")))


def choices(key, parameter):
    options = Canvas().add(key, "block").params[parameter].options
    return [literal_eval(option) if option.startswith("'") else option for option in options]


def public_blocks():
    names = {*dir(otfs.otfs_python), *otfs._MODULE_OF}
    kinds = (gr.gr_python.basic_block, gr.hier_block2, gr.basic_block)
    found = {name: getattr(otfs, name) for name in names if not name.startswith("_")}
    return {
        n: kind for n, kind in found.items() if inspect.isclass(kind) and issubclass(kind, kinds)
    }


def keywords(kind):
    if inspect.isfunction(kind.__init__):
        return set(inspect.signature(kind).parameters)
    return set(re.findall(r", (\w+): ", kind.__init__.__doc__.splitlines()[0]))


def test_every_block_has_a_definition_with_every_keyword():
    from_format = {"sample_rate", "samples_per_symbol", "tx_antennas"}
    blocks = public_blocks()
    assert {"transmitter", "channel", "link_panel", "published_receiver"} <= blocks.keys()
    for name, kind in blocks.items():
        assert f"otfs_{name}" in KEYS
        offered = {data["id"] for data in platform().blocks[f"otfs_{name}"].parameters_data}
        missing = keywords(kind) - offered - from_format
        assert not missing, f"grc/otfs_{name}.block.yml lacks {missing}"


@pytest.mark.parametrize("path", DEFINITIONS, ids=KEYS)
def test_definition_is_complete(path):
    data = yaml.safe_load(path.read_text())
    checker = schema_checker.Validator(schema_checker.BLOCK_SCHEME)
    assert checker.run(data) and not checker.messages
    if data["id"] in PROFILE_OF:  # kept for saved flowgraphs alone
        assert "category" not in data
        return
    assert data["category"] == "[OTFS]" and data["documentation"]
    assert data["label"] in (ROOT / "docs/blocks.md").read_text()
    assert all("  # " in check for check in data.get("asserts", [])), "say why, in a comment"


def assert_ports_match(drawn, made):
    block = made.to_basic_block()
    for ports, signature, names in (
        (drawn.sinks, block.input_signature(), block.message_ports_in()),
        (drawn.sources, block.output_signature(), block.message_ports_out()),
    ):
        sizes = [port.item_size for port in ports if port.domain == "stream"]
        assert sizes == [signature.sizeof_stream_item(i) for i in range(signature.max_streams())]
        drawn_names = {port.key for port in ports if port.domain == "message"}
        if isinstance(made, gr.hier_block2):
            assert all(made.has_msg_port(pmt.intern(name)) for name in drawn_names)
        else:
            assert drawn_names == set(pmt.to_python(names)) - {"system"}


@pytest.mark.parametrize("key", BLOCKS)
def test_defaults_make_a_block_with_the_ports_drawn(key, address):
    canvas = canvas_for(key)
    drawn = canvas.add(key, "block", **({"radio": repr(address)} if "_radio_" in key else {}))
    assert_ports_match(drawn, canvas.create().block)


def test_a_port_for_each_antenna():
    canvas = Canvas(profile="'mimo'")
    senders = ["transmitter", "pilot_inserter", "modulator", "clipper", "burst_shaper"]
    drawn = [canvas.add(f"otfs_{name}") for name in senders]
    hearers = ["channel", "receiver", "synchronizer", "demodulator", "jcde_receiver"]
    drawn += [canvas.add(f"otfs_{name}", rx_antennas=3) for name in hearers]
    drawn.append(canvas.add("otfs_zero_filler", antennas=2))
    top = canvas.create()
    for block in drawn:
        assert_ports_match(block, getattr(top, block.name))
    assert (len(drawn[5].sinks), len(drawn[5].sources)) == (2, 3)


def test_lists_offer_all_that_there_is():
    assert sorted(choices("otfs_format", "profile")) == sorted(otfs.list_profiles())
    assert sorted(choices("otfs_format", "pilot")) == sorted(profile._pattern_names())
    assert sorted(choices("otfs_channel", "profile")) == sorted(_core.delay_profile_names())
    assert choices("otfs_channel", "scenario") == _core.scenario_names()
    assert choices("otfs_channel", "interferer") == _core.interferer_kind_names()
    schemes = [_core.mcs(index).name for index in range(_core.mcs.count)]
    assert choices("otfs_transmitter", "mcs") == choices("otfs_packet_encoder", "mcs") == schemes
    assert choices("otfs_receiver", "receiver") == ["engine", *PAPERS]


@pytest.mark.parametrize("key", PROFILE_OF)
def test_every_choice_of_a_paper_receiver_works(key):
    canvas = canvas_for(key)
    for name, parameter in canvas.add(key).params.items():
        for index, option in enumerate(parameter.options if parameter.dtype == "string" else ()):
            canvas.add(key, f"{name}_{index}", **{name: option})
    canvas.create()


@pytest.mark.parametrize("name", PAPERS)
def test_receiver_block_offers_each_paper(name):
    canvas = Canvas(profile=repr(PAPERS[name]))
    drawn = canvas.add("otfs_receiver", "block", receiver=repr(name), live=True)
    assert drawn.params["max_passes"].hide == "all" != drawn.params["live"].hide
    assert isinstance(canvas.create().block._detector, otfs.published_receiver)


def test_receiver_blocks_take_a_file_of_ones_own():
    canvas, path = Canvas(), repr(str(ROOT / "examples/mrc_rake.py"))
    canvas.add("otfs_receiver", "whole", receiver=path)
    canvas.add("otfs_published_receiver", "part", receiver=path, options="dict(max_passes=3)")
    top = canvas.create()
    assert type(top.whole._detector) is type(top.part) is otfs.published_receiver


def assert_same_format(made, expected):
    made, expected = made.as_dict(), expected.as_dict()
    np.testing.assert_equal(made | {"name": ""}, expected | {"name": ""})


@pytest.mark.parametrize("name", ["mobile", "wang", "ito", "chen", "mehrotra-2x2", "ouchikh"])
def test_custom_values_can_give_each_pilot_pattern(name):
    settings = dict(profile.read_profile(name))
    pilot = dict(settings.pop("pilot"))
    pattern = pilot.pop("type")
    del settings["name"], settings["description"]
    typed = {f"custom_{key}": value for key, value in settings.items()}
    typed |= {f"{pattern}_{key}": value for key, value in pilot.items()}
    canvas = Canvas(source="custom", pilot=pattern, **typed)
    assert_same_format(canvas.create().otfs_format_0, otfs.load_profile(name))
    assert_same_format(canvas.graph.evaluate("otfs_format_0"), otfs.load_profile(name))
    shown = {key for key, parameter in canvas.format.params.items() if parameter.hide != "all"}
    assert typed.keys() <= shown and not shown & {"profile", "file"}
    others = tuple(set(profile._pattern_names()) - {pattern})
    assert not [key for key in shown if key.startswith(others)]


def test_format_from_a_file(tmp_path):
    path = tmp_path / "my link.yaml"
    path.write_text("version: 1\nbase: mobile\nsymbol_rate: 1e6\n")
    assert Canvas(source="file", file=path).create().otfs_format_0.sample_rate == 2e6


@pytest.mark.parametrize(
    ("parameters", "reason"),
    [
        ({"source": "custom", "custom_guard_length": 2}, "delay spread"),
        ({"source": "custom", "pilot": "embedded"}, "choose a prefix or zero padding"),
        ({"source": "file"}, "choose a profile file"),
        ({"profile": "mobil"}, "mobile"),
    ],
)
def test_a_bad_format_says_why(parameters, reason):
    assert reason in " ".join(Canvas(**parameters).errors())


@pytest.mark.parametrize(
    ("key", "parameters", "reason"),
    [
        ("otfs_transmitter", {"level_db": 0}, "room for the peaks"),
        ("otfs_transmitter", {"mcs": "8psk"}, "from the list"),
        ("otfs_transmitter", {"format": 1}, "ID of a valid OTFS Format"),
        ("otfs_receiver", {"threads": 9}, "1 to 4 threads"),
        ("otfs_receiver", {"receiver": "'em-itd'"}, "use the profile chen"),
        ("otfs_published_receiver", {"receiver": "'pbigabp'"}, "use the profile ito"),
        ("otfs_channel", {"profile": "'TDL-A'", "delay_spread_s": 363}, "in seconds"),
        ("otfs_channel", {"model": "paths", "paths": "[(0, 1)]"}, "each path is"),
        ("otfs_channel", {"satellite": "orbit", "altitude_m": 550}, "in metres"),
        ("otfs_channel", {"interferer": "'tone'", "interferer_frequency_hz": 915e6}, "centre"),
        ("otfs_channel", {"interferers": "['tone']"}, "otfs.interferer"),
        ("otfs_packet_source", {"packet_bytes": 4}, "12 to 65535"),
    ],
)
def test_a_bad_value_says_why(key, parameters, reason):
    canvas = Canvas()
    canvas.add(key, **parameters)
    (error,) = canvas.errors()
    assert reason in error


def test_channel_from_paths_a_table_and_satellites(tmp_path):
    table, tle = tmp_path / "paths.csv", tmp_path / "orbit.tle"
    table.write_text("delay_ns,power_db\n0,0\n500,-3\n")
    # A circular polar orbit, made up for this test.
    lines = ["1 99999U 24001A   24001.00000000  .00000000  00000-0  00000-0 0    1"]
    lines += ["2 99999  90.0000   0.0000 0000001   0.0000   0.0000 15.00000000    1"]
    sums = [sum(int(c) if c.isdigit() else c == "-" for c in line) % 10 for line in lines]
    tle.write_text("".join(f"{line}{digit}\n" for line, digit in zip(lines, sums, strict=True)))
    canvas = Canvas()
    canvas.add("variable", "doppler_hz", value=100)
    canvas.add("otfs_channel", "listed", model="paths", paths="[(0, doppler_hz, 1)]")
    canvas.add("otfs_channel", "tabled", model="table", table=table, doppler_hz="doppler_hz")
    canvas.add("otfs_channel", "orbit", satellite="orbit", start_s=60)
    canvas.add("otfs_channel", "tle", satellite="tle", tle=tle, station=(50, 8))
    top = canvas.create()
    top.listed, top.tabled = mock.Mock(wraps=top.listed), mock.Mock(wraps=top.tabled)
    top.set_doppler_hz(700)
    top.listed.set_paths.assert_called_once_with([(0, 700, 1)])
    top.tabled.set_paths.assert_called_once_with(otfs.load_channel_table(table, doppler_hz=700))


def test_channel_with_a_scenario_an_amplifier_table_and_a_recording(tmp_path):
    table, band = tmp_path / "amplifier.csv", tmp_path / "band.cu8"
    table.write_text("input,gain_db\n0,0\n1,-3\n")
    band.write_bytes(bytes(range(256)))
    canvas = Canvas()
    canvas.add("variable", "level_db", value=3)
    settings = {"model": "scenario", "scenario": "'HST-SFN'", "interferer": "'recording'"}
    settings |= {"interferer_file": band, "interferer_sample_rate": 2e6}
    settings |= {"interferer_level_db": "level_db", "interferers": "[otfs.interferer('tone')]"}
    canvas.add("otfs_channel", "block", amplifier="table", amplifier_table=table, **settings)
    top = canvas.create()
    top.block = mock.Mock(wraps=top.block)
    top.set_level_db(7)
    played = otfs.interferer("recording", level_db=7, file=str(band), sample_rate=2e6)
    top.block.set_interferers.assert_called_once_with([played, otfs.interferer("tone")])


def setters_of(key):
    return {name for name in vars(getattr(otfs, key[5:], object)) if name.startswith("set_")}


@pytest.mark.parametrize("key", [key for key in BLOCKS if setters_of(key)])
def test_every_setter_is_a_callback(key):
    canvas = canvas_for(key)
    extra = {"clip": True} if key == "otfs_transmitter" else {}
    drawn = canvas.add(key, "block", **extra)
    names = {setter[4:] for setter in setters_of(key) - {"set_paths", "set_interferers"}}
    for name in names:
        canvas.add("variable", name, value=drawn.params[name].value)
        drawn.params[name].set_value(name)
    top = canvas.create()
    top.block = mock.Mock(wraps=top.block)
    for name in names:
        getattr(top, f"set_{name}")(getattr(top, name))
        getattr(top.block, f"set_{name}").assert_called_once_with(getattr(top, name))
