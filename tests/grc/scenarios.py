# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a generated flowgraph by its own main(), uses it as a person would, and closes the window.

python scenarios.py SCENARIO FLOWGRAPH.py [ITS ARGUMENTS]
"""

import os
import runpy
import select
import socket
import sys
import time
import traceback
from pathlib import Path

import numpy as np
import radio_stand_ins
from gnuradio import blocks, gr, otfs
from PyQt5 import QtCore, QtWidgets

PATIENCE_S = 90


def wait_for(top, condition):
    """Keep the window alive until the condition holds for the panel's readings."""
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition(readings := top.panel.readings() if hasattr(top, "panel") else {}):
        assert time.monotonic() < deadline_s, readings
        QtWidgets.QApplication.processEvents()
        time.sleep(0.02)


def near(key, value, tolerance):
    return lambda readings: abs(readings.get(key, 1e99) - value) < tolerance


def packets_arrive(top):
    wait_for(top, lambda r: r["packets"] >= 2 + 4 * r["lost_packets"] and top.heat_map.image())
    assert top.panel.readings()["wrong_packets"] == 0


def sliders_act(top):
    packets_arrive(top)
    top.panel.set_window_s(0.3)
    wait_for(top, near("doppler_spread_hz", 1300, 500))
    top.set_snr_db(14)
    top.set_offset_khz(-70)
    top.set_speed_kmh(150)
    wait_for(top, near("snr_db", 14, 1.5))
    wait_for(top, near("carrier_offset_hz", -70e3, 2e3))
    wait_for(top, near("doppler_spread_hz", 400, 200))
    top.set_clip_db(2)
    wait_for(top, near("clip_db", 2, 1))
    top.set_snr_db(35)
    top.set_mcs("16qam-1/2")
    wait_for(top, lambda r: r["payload_bit_rate"] > 8 * 300 * r["frame_rate"] > 0)


def interferer_sliders_act(top):
    top.stop()
    top.wait()
    probe = blocks.probe_signal_vc(256)
    top.connect(top.channel, blocks.stream_to_vector(gr.sizeof_gr_complex, 256), probe)
    top.start()
    top.set_level_db(40)
    top.set_width_khz(1000)
    top.set_frequency_khz(-1400)
    for kind in ("hopping", "pulses", "fsk", "wifi", "tone"):
        top.set_kind(kind)
    top.set_frequency_khz(-900)
    # 40 dB over -14 dBFS, in the bin of -900 kHz.
    wait_for(top, lambda _: abs(abs(np.fft.fft(probe.level())[-60]) / 256 - 20) < 2)
    top.set_kind("none")
    wait_for(top, lambda r: r["packets"] >= 10)


def snr_is_the_sliders(top):
    packets_arrive(top)
    top.panel.set_window_s(0.5)
    wait_for(top, near("snr_db", top.snr_db, 1.5))


def lone_datagrams_arrive(top):
    for datagram in (b"one", bytes(range(256)) * 8, b"three"):
        near_end.sendto(datagram, ("127.0.0.1", top.in_port))
        wait_for(top, lambda _: select.select([near_end], [], [], 0)[0])
        assert near_end.recv(65536) == datagram


class EmulatedBench:
    """The emulated radios of sandbox.py, with the interface of the stand-ins' bench."""

    carrier_offset_hz, faults = 20e3, ()

    def __init__(self):
        self.air = Path(os.environ["OTFS_EMULATOR_FOLDER"], "air.cf32")

    def sent(self):
        return np.fromfile(self.air, np.complex64, 300_000)[None]

    def play(self, samples):
        with self.air.open("ab") as air:
            np.pad(np.complex64(samples), (0, 1000)).tofile(air)


def mcs_follows_the_slider(top):
    def heard():
        return top.panel._station.statistics.get("rx", {})

    wait_for(top, lambda _: heard().get("packets", 0) > 5 and "qam" in heard().get("mcs", ""))
    top.set_snr_db(4)
    wait_for(top, lambda _: "psk" in heard().get("mcs", ""))
    assert top.panel._station.isVisible() and top.panel._station.title()


def hears_its_own_echo(top):
    wait_for(top, lambda _: top.station.statistics()["discards"]["echo"] >= 3)
    assert top.station.statistics()["sessions"] == 0
    radios_are_set_safely(top)


def radios_are_set_safely(top):
    radios = [getattr(top, name) for name in ("radio_sink", "radio_source") if hasattr(top, name)]
    for radio in radios:
        tuning = radio.stream.tuning
        assert tuning.frequency_hz == top.frequency
        assert tuning.gain_db <= 0 or not radio.stream.sends
        radio.set_gain_db(tuning.gain_db + 5)
        assert radio.stream.tuning.gain_db == tuning.gain_db + 5
    assert radios and not bench.faults, bench.faults


def transmits(top):
    wait_for(top, lambda _: bench.sent().size > 200_000)
    top.stop()
    top.wait()
    radios_are_set_safely(top)
    graph, counter = gr.top_block(), otfs.error_counter()
    receiver = otfs.receiver(top.otfs_format_0)
    sent = bench.sent()[0, :200_000]
    if (rate := top.radio_sink.stream.tuning.sample_rate) != top.samp_rate:
        from scipy.signal import resample_poly

        sent = resample_poly(sent, round(top.samp_rate), round(rate))
    graph.connect(blocks.vector_source_c(sent), receiver)
    graph.msg_connect(receiver, "pdus", counter, "pdus")
    graph.run()
    assert counter.packets() >= 10 and counter.packet_error_rate() == 0


def receives(top):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(otfs.packet_source(packets=20), otfs.transmitter(top.otfs_format_0), sink)
    graph.run()
    top.panel.set_window_s(600)
    bench.play(sink.data())
    wait_for(top, lambda r: r["packets"] == 20)
    loops_back(top)


def loops_back(top):
    # The stand-ins keep no pace, so a live receiver may well shed frames.
    wait_for(top, lambda r: r["packets"] >= 10 and top.heat_map.image())
    assert top.counter.wrong_packets() == 0
    wait_for(top, near("carrier_offset_hz", bench.carrier_offset_hz, 500))
    radios_are_set_safely(top)


def play(top):
    try:
        scenario(top)
    except Exception:
        traceback.print_exc()
        os._exit(1)
    print("scenario passed")
    top.close()


if __name__ == "__main__":
    scenario, path = globals()[sys.argv[1]], sys.argv[2]
    sys.argv = sys.argv[2:]
    bench = EmulatedBench() if os.getenv("OTFS_SANDBOX") else radio_stand_ins.install()
    if scenario is lone_datagrams_arrive:
        near_end, probe = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
        for end, option in ((near_end, "--out-port"), (probe, "--in-port")):
            end.bind(("127.0.0.1", 0))
            sys.argv += [option, str(end.getsockname()[1])]
        probe.close()
    module = runpy.run_path(path)

    def make(**parameters):
        top = module[Path(path).stem](**parameters)
        QtCore.QTimer.singleShot(0, lambda: play(top))
        return top

    try:
        module["main"](top_block_cls=make)
    finally:
        print(f"{len(getattr(bench, 'radios', ()))} radios made")
