# SPDX-License-Identifier: GPL-3.0-or-later
"""Profiles as people type and save them."""

import numpy as np
import pytest
from gnuradio import otfs
from hypothesis import given, settings
from hypothesis import strategies as st

CLEAN = """\
version: 1
name: test
symbol_rate: 1920000
delay_bins: 64
doppler_bins: 8
guard: known_rows
guard_length: 16
max_delay_s: 0.000002
pilot:
  type: known_rows
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        path = tmp_path / "test.yaml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return otfs.load_profile(path)

    return load


@pytest.mark.parametrize("name", otfs.list_profiles())
def test_built_in_profiles_have_unit_power(name):
    format = otfs.load_profile(name.upper())
    assert format.name == name
    assert np.mean(abs(format.known) ** 2 + format.data_amplitude**2) == pytest.approx(1, 1e-4)


@pytest.mark.parametrize(("mcs", "bit_rate"), [("qpsk-1/2", 14e6), ("16qam-3/4", 42e6)])
def test_broadband_carries_its_rate(mcs, bit_rate):
    format = otfs.load_profile("broadband")
    payload_bits = 8 * otfs.transmitter(format, mcs).payload_bytes()
    assert payload_bits * format.symbol_rate / format.frame_length >= bit_rate


def test_the_pluto_profile_fits_its_usb_link():
    assert otfs.load_profile("pluto").sample_rate <= 2e6


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r"),
        CLEAN.upper().replace("TEST", "test"),
        CLEAN.replace("_", "-"),
        CLEAN.replace("1920000", "1.92e6").replace("0.000002", "2E-6").replace("64", "064"),
        CLEAN.replace("1920000", "'1_920_000'").replace("8", "8.0"),
        CLEAN.replace(": ", ":\t").replace("\n", "  \n\n"),
        CLEAN.replace(" ", "\N{NO-BREAK SPACE}"),
        CLEAN.replace(":\n  type", ""),
    ],
    ids=range(11),
)
def test_other_spellings_give_the_same_format(load, text):
    np.testing.assert_equal(load(text).as_dict(), load(CLEAN).as_dict())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("delay_bins", "dealy_bins", "line 4: unknown key 'dealy_bins'; did you mean 'delay_bins'"),
        ("1920000", "1,92e6", "line 3: symbol_rate: '1,92e6' is not a number"),
        ("1920000", "1.92 MHz", "line 3.*no unit"),
        ("64", "64.5", "line 4.*whole number"),
        ("64", "64\ndelay_bins: 32", "line 5.*already given on line 4"),
        ("64", "1000000", "line 4: delay_bins is .*from 2 to"),
        ("0.000002", "2e-5", "line 7.*shorter than the delay spread"),
        ("type: known_rows", "type: known_rows\n  rows: 64", "no room for data"),
        ("type: known_rows", "type: knwon_rows", "line 10.*did you mean 'known_rows'"),
        ("  type", "  rows:\n\ttype", "line 11.*indent with spaces"),
        ("version: 1", "version: 2\nnew_key: 1", "version 1 only"),
        ("version: 1", "", "add the line `version: 1`"),
        ("test", "!!python/object/apply:os.getcwd []", "line 2: remove the tag"),
        ("name: test", "base: test.yaml", "circle"),
    ],
)
def test_mistakes_name_their_line_and_cause(load, old, new, message):
    with pytest.raises(ValueError, match=message):
        load(CLEAN.replace(old, new))


def test_a_legacy_code_page_is_read_and_named(load, caplog):
    load((CLEAN + "# 2 µs").encode("cp1252"))
    assert "line 11: byte 0xb5 is not UTF-8" in caplog.text


def test_aliases_cannot_multiply_without_bound(load):
    lines = [f"k{n + 1}: &k{n + 1} [{', '.join([f'*k{n}'] * 9)}]" for n in range(12)]
    with pytest.raises(ValueError, match="over the limit"):
        load("\n".join(["k0: &k0 1", *lines]))


def test_a_base_and_keywords_change_only_their_keys(load):
    changed = load("version: 1\nbase: mobile\nname: mobile\ndoppler_bins: 8\npilot: {rows: 30}")
    expected = otfs.load_profile("mobile", doppler_bins=8, pilot={"rows": 30})
    np.testing.assert_equal(changed.as_dict(), expected.as_dict())
    assert changed.data_symbols == 8 * (otfs.load_profile().delay_bins - 30)


@settings(max_examples=200)
@given(
    place=st.integers(0, len(CLEAN)),
    cut=st.integers(0, 8),
    text=st.text("0123456789e-+.:[]{}&*!|>'\"#,? \n\tinf\\\x07é", max_size=6),
)
def test_a_garbled_profile_loads_or_is_refused(load, place, cut, text):
    try:
        assert load(CLEAN[:place] + text + CLEAN[place + cut :]).data_symbols > 0
    except ValueError as error:
        assert "test.yaml" in str(error)
