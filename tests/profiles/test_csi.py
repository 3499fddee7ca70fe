# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import otfs
from gnuradio.otfs.csi import Csi, delay_doppler_image

FORMAT = otfs.load_profile("mobile")


def one_path(delay_symbols, doppler_hz):
    pulse = np.sinc(np.arange(FORMAT.channel_taps) - FORMAT.precursor_taps - delay_symbols)
    turning = np.exp(
        2j * np.pi * doppler_hz * np.arange(FORMAT.received_length) / FORMAT.symbol_rate
    )
    return Csi.from_taps(FORMAT, np.outer(pulse, turning)[None, None], 0.1)


def test_a_path_peaks_at_its_delay_and_doppler():
    image = delay_doppler_image(Csi.from_message(one_path(2.4, -1300).to_message()))
    row, column = np.unravel_index(image.power_db.argmax(), image.power_db.shape)
    assert image.delays_us[column] == pytest.approx(2.4e6 / FORMAT.symbol_rate, abs=0.06)
    assert image.dopplers_hz[row] == pytest.approx(-1300, abs=50)
    assert image.power_db.max() == pytest.approx(0, abs=0.7)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("shape", pmt.init_s32vector(4, [1, 1, 3, 3])),
        ("taps", pmt.PMT_T),
        ("step_s", pmt.from_double(np.nan)),
    ],
    ids=["shape", "taps", "step"],
)
def test_a_malformed_message_is_refused(key, value):
    with pytest.raises(ValueError, match="not a csi message"):
        Csi.from_message(pmt.dict_add(one_path(0, 0).to_message(), pmt.intern(key), value))
