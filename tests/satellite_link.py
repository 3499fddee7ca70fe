# SPDX-License-Identifier: GPL-3.0-or-later
"""The leo profile through a satellite pass. Run this file for whole passes at 137 and 435 MHz."""

from frame_streams import wait_for
from gnuradio import gr, otfs
from gnuradio.otfs import _core


def carry(satellite, snr_db):
    """Send frames back to back for as long as the pass lasts. Returns packets sent and intact."""
    format = otfs.load_profile("leo")
    size = _core.frame_codec(format.data_symbols, "qpsk-1/2").payload_bytes
    duration_s = satellite.times_s[-1] - satellite.times_s[0]
    count = int(duration_s * format.symbol_rate / format.frame_length) - 1
    air = otfs.channel(
        format.sample_rate,
        profile="NTN-TDL-D",
        delay_spread_s=100e-9,
        doppler_hz=10,
        snr_db=snr_db,
        samples_per_symbol=format.samples_per_symbol,
        satellite=satellite,
        seed=1,
    )
    graph, counter = gr.top_block(), otfs.error_counter()
    sender, receiver = otfs.transmitter(format, flush=False), otfs.receiver(format)
    graph.connect(otfs.packet_source(size, count), sender, air, receiver)
    graph.msg_connect(receiver, "pdus", counter, "pdus")
    graph.start()
    wait_for(graph, 1800)
    assert counter.wrong_packets() == 0
    return count, counter.packets()


if __name__ == "__main__":
    for carrier_hz in (137e6, 435e6):
        satellite = otfs.satellite_pass(carrier_hz, altitude_m=550e3, peak_elevation_deg=90)
        sent, intact = carry(satellite, snr_db=20)
        print(
            f"{carrier_hz / 1e6:g} MHz: {intact} of {sent} packets in "
            f"{satellite.times_s[-1]:.0f} s, with up to {max(satellite.doppler_hz):.0f} Hz and "
            f"{max(satellite.path_loss_db) - min(satellite.path_loss_db):.1f} dB more loss"
        )
