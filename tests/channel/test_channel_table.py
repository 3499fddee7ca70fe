# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import _core

EXPECTED = [(0, 1852, 1), (2.51e-6, -70.5, 0.1j)]
CLEAN = "delay_ns,doppler_hz,power_db,phase_deg\n0,1852,0,0\n2510,-70.5,-20,90\n"
YAML = """paths:
- {delay_s: 0, doppler_hz: 1852, gain: 1}
- Delay-us: 2.51
  Doppler Hz: -70.5
  gain: 0.1j
"""
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def load(tmp_path, text, encoding="utf-8", **options):
    path = tmp_path / ("table.YML" if "paths:" in text else "table.csv")
    path.write_bytes(text.encode(encoding))
    return otfs.load_channel_table(path, **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        YAML,
        GERMAN,
        "sep=;\r\n" + GERMAN.replace("\n", ";;\r\n"),
        CLEAN.replace("1852", '"1852"').replace("-", "\N{MINUS SIGN}"),
        "Measured delay profile, route 1\n\n" + CLEAN.upper() + ",,,\n# the end",
        "# delay_ns is from the first path\n" + CLEAN.replace(",", "\t"),
        "# " + CLEAN.replace(",", "   "),
        ",delay_s,doppler_khz,gain\n0,0,1.852,(1+0j)\n1,2.51E-06,-.0705,0 + 0.1i",
        "Tap #,Excess delay [µs],Doppler shift (Hz),gainRe,gainIm\n1,0,1852,1\n2,2.51,-70.5,,.1",
        "| delay_us | doppler_hz | gain |\n|---|---|---|\n| 0 | 1852 | 1 |\n| 2.51 | -70.5 | .1j |",
    ],
)
def test_every_way_of_saving_gives_the_same_paths(tmp_path, text, encoding):
    np.testing.assert_allclose(load(tmp_path, text, encoding), EXPECTED, rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("0,1852,0\n", "no header"),
        (CLEAN.split("\n")[0], "no paths"),
        (CLEAN.replace("doppler", "dopler"), "did you mean 'doppler_hz'"),
        (CLEAN.replace("delay_ns", "delay"), "add its unit"),
        (CLEAN.replace("doppler_hz", "doppler"), "add its unit"),
        (CLEAN.replace("phase_deg", "delay_us"), "second time"),
        (CLEAN.replace("phase_deg", "power_db"), "line 1.*two columns"),
        (CLEAN.replace("phase_deg", "gain"), "not both"),
        (CLEAN.replace(".", ","), "line 3.*5 cells"),
        (CLEAN.replace("2510", "-1"), "line 3.*negative"),
        (CLEAN.replace("-20", "n/a"), "line 3.*not a number"),
        (CLEAN.replace("2510", "#DIV/0!"), "line 3.*not a number"),
        (CLEAN.replace("-20", "1e999"), "line 3.*finite"),
        (CLEAN.replace("-20", ""), "line 3.*power_db"),
        (CLEAN.replace("1852", '"1,852"'), "line 2.*thousands"),
        (GERMAN.replace("1852", "1.852"), "thousands"),
        ("delay_ns,gain\n" + "0,1\n" * 5000, "limit"),
        (YAML.replace("gain: 0.1j", "gian: 1"), "line 5.*did you mean 'gain'"),
        ("version: 2\n" + YAML, "line 1.*version 1"),
        ("paths: [1, 2]", "list each path"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_table_names_the_line_and_the_cause(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        load(tmp_path, text)


def test_rows_with_no_doppler_of_their_own_can_fade(tmp_path):
    paths = load(tmp_path, "delay_us,power_db,doppler_hz\n0,0,40\n100,-3,\n", doppler_hz=200)
    assert paths[0] == (0, 40, 1) and len(paths) == 17
    delays_s, shifts_hz, gains = map(np.array, zip(*paths, strict=True))
    assert np.sum(abs(gains[1:]) ** 2) == pytest.approx(10**-0.3)
    assert np.sqrt(np.mean(shifts_hz[1:] ** 2)) == pytest.approx(200 / np.sqrt(2), rel=0.05)
    received = _core.channel_model(1e4, paths=paths).process(np.ones(1000))[0, 10:900]
    expected = np.exp(2j * np.pi * shifts_hz * (np.arange(10, 900)[:, None] / 1e4 - delays_s))
    np.testing.assert_allclose(received, expected @ gains, atol=1e-3)
