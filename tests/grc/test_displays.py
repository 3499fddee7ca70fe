# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pmt
import pytest
from gnuradio import gr, otfs
from gnuradio.otfs.blocks.link_meter import LinkMeter
from gnuradio.otfs.blocks.mailbox import Mail, Series, collect
from gnuradio.otfs.csi import Csi
from PyQt5 import QtCore, QtWidgets

NO_MAIL = Mail(0, 0, pmt.PMT_NIL, {})
JUNK = [
    pmt.PMT_NIL,
    pmt.intern("x"),
    pmt.cons(pmt.PMT_T, pmt.PMT_F),
    pmt.list2(pmt.PMT_T, pmt.PMT_T),
]
JUNK += [pmt.to_pmt({"snr_db": float("nan"), "load": "high", "taps": 3, "shape": 1})]


@contextmanager
def sender(display, *ports):
    """A function that publishes to one of the display's ports, in a running flowgraph."""
    top, source = gr.top_block(), gr.basic_block("source", [], [])
    for port in ports:
        source.message_port_register_out(pmt.intern(port))
        top.msg_connect(source, port, display, port)
    top.start()
    try:
        yield lambda port, message: source.message_port_pub(pmt.intern(port), message)
    finally:
        top.stop()
        top.wait()


def one_path(tap, doppler_hz, offset_hz=0.0):
    """Taps half a microsecond apart, from -2 us."""
    taps = np.zeros((1, 1, 15, 17), complex)
    taps[0, 0, tap] = np.exp(2j * np.pi * doppler_hz * 80e-6 * np.arange(17))
    info = pmt.to_pmt({"carrier_offset_hz": offset_hz})
    return Csi(taps, 80e-6, 0.5e-6, -2e-6, 0.01).to_message(info)


def packet(sequence, size=100):
    return pmt.cons(pmt.to_pmt({"sequence": sequence}), pmt.make_u8vector(size, 0))


def brightest(display):
    """Where the yellowest pixels of the drawn plot lie, as read off its axes."""
    display.qwidget().resize(600, 400)
    display.qwidget().show()
    QtWidgets.QApplication.processEvents()
    view = display.qwidget().findChild(QtWidgets.QGraphicsView)
    image = view.grab().toImage()
    pixels = np.frombuffer(image.bits().asstring(image.byteCount()), np.uint8)
    blue, green, red, _ = pixels.reshape(image.height(), -1, 4).transpose(2, 0, 1)
    box = view.getPlotItem().getViewBox()
    yellow = (red > 200) & (green > 200) & (blue < 80)
    rows, columns = np.nonzero(yellow[:, : int(box.sceneBoundingRect().right())])
    point = box.mapSceneToView(QtCore.QPointF(columns.mean(), rows.mean()))
    return point.x(), point.y()


def test_a_path_is_drawn_at_its_delay_and_doppler(qt):
    display = otfs.delay_doppler_display(average=1)
    with sender(display, "csi") as send:
        for tap, doppler_hz in ((10, 1500), (5, -900)):
            send("csi", one_path(tap, doppler_hz))
            display.refresh()
            delay_us, shift_hz = brightest(display)
            assert delay_us == pytest.approx(tap / 2 - 2, abs=0.1)
            assert shift_hz == pytest.approx(doppler_hz, abs=80)


def test_a_path_stays_put_when_the_synchronizer_takes_its_doppler(qt):
    display = otfs.delay_doppler_display()
    with sender(display, "csi") as send:
        for taken_hz in (-800, 800):
            send("csi", one_path(4, 500 - taken_hz, 20e3 + taken_hz))
        display.refresh()
    assert brightest(display)[1] == pytest.approx(500, abs=80)


def test_a_drifting_carrier_does_not_move_a_path(qt):
    display = otfs.delay_doppler_display(average=1)
    with sender(display, "csi") as send:
        for frame in range(30):
            send("csi", one_path(4, 500, -200.0 * frame))
            if frame in (9, 29):
                display.refresh()
    assert brightest(display)[1] == pytest.approx(500, abs=80)


def test_a_frozen_window_queues_nothing(qt):
    display, old = otfs.delay_doppler_display(), one_path(4, 0)
    with sender(display, "csi") as send:
        for _ in range(20_000):
            send("csi", old)
        send("csi", one_path(12, 0))
        assert display.nmsgs(pmt.intern("csi")) == 0
        display.refresh()
        assert collect(display, "csi").messages == 0
    assert brightest(display)[0] == pytest.approx(4, abs=0.1)


def test_junk_changes_nothing(qt):
    display, panel = otfs.delay_doppler_display(), otfs.link_panel()
    for block, ports in ((display, ["csi"]), (panel, ["stats", "pdus", "errors"])):
        with sender(block, *ports) as send:
            for message in JUNK:
                for port in ports:
                    send(port, message)
                block.refresh()
    assert display.image() is None
    assert not panel.readings().keys() & {"snr_db", "load"}


def test_the_panel_shows_means_and_gaps(qt):
    panel = otfs.link_panel(window_s=600)
    with sender(panel, "stats", "pdus") as send:
        for snr_db in (10.0, 13.0):
            stats = {"snr_db": snr_db, "carrier_offset_hz": -2e4, "doppler_spread_hz": 900.0}
            send("stats", pmt.to_pmt(stats | {"passes": 2, "load": 0.25, "delay_spread_s": 4e-7}))
        for sequence in (70, 71, 73, 74, 75, 76, 78, 79):
            send("pdus", packet(sequence))
            panel.refresh()
    texts = [label.text() for label in panel.qwidget().findChildren(QtWidgets.QLabel)]
    shown = dict(zip(texts[1::2], texts[2::2], strict=True))
    expected = {"SNR": "11.5 dB", "Carrier offset": "-20.0 kHz", "Doppler spread": "900 Hz"}
    expected |= {"Passes": "2.0", "Receiver load": "25%", "Packet error rate": "20.00%"}
    assert shown.items() >= (expected | {"Packets lost": "2", "Delay spread": "0.40 µs"}).items()


def packets(first, last, count):
    return Mail(count, 100 * count, None, {"sequence": Series(count, 0, first, last)})


def test_rates_cover_the_window_and_counts_the_run():
    meter = LinkMeter(window_s=2, now_s=0)
    assert meter.update(1, NO_MAIL, packets(0, 9, 5), NO_MAIL)["packet_error_rate"] == 0.5
    meter.update(2, NO_MAIL, packets(10, 19, 10), NO_MAIL)
    restarted = meter.update(3, NO_MAIL, packets(0, 29, 30), NO_MAIL)
    assert restarted["packet_error_rate"] == 0
    assert restarted["payload_bit_rate"] == 40 * 800 / 2
    assert (restarted["packets"], restarted["lost_packets"]) == (45, 5)
    meter.update(4, NO_MAIL, NO_MAIL, NO_MAIL)
    silent = meter.update(5, NO_MAIL, NO_MAIL, NO_MAIL)
    assert silent["payload_bit_rate"] == 0 and "packet_error_rate" not in silent


def test_frames_that_all_fail_are_a_total_loss():
    failing = Mail(9, 0, None, {"crc_ok": Series(9, 0, 0, 0)})
    assert LinkMeter(2, 0).update(1, failing, NO_MAIL, NO_MAIL)["packet_error_rate"] == 1


def test_an_error_counter_overrides_the_sequence_numbers():
    counts = {"packets": 7, "lost_packets": 1, "wrong_packets": 2}
    errors = Mail(1, 0, None, {key: Series(1, n, n, n) for key, n in counts.items()})
    readings = LinkMeter(2, 0).update(1, NO_MAIL, packets(0, 99, 9), errors)
    assert readings.items() >= (counts | {"packet_error_rate": 0.3}).items()


def test_the_library_needs_no_qt_and_a_display_says_that_it_does():
    code = """if True:
        import sys
        from gnuradio import otfs
        otfs.receiver(otfs.load_profile())
        assert "PyQt5" not in sys.modules
        otfs.link_panel()"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "set Generate Options to QT GUI" in result.stderr


CLOSING = """
import sys
from PyQt5 import QtWidgets
from gnuradio import otfs

def watch(frame, event, _):
    if event == "call" and "graphicsItems" in frame.f_code.co_filename:
        print("called by", frame.f_back.f_code.co_name if frame.f_back else "PyQt")

application = QtWidgets.QApplication(["closing", "-platform", "offscreen"])
display = otfs.delay_doppler_display()
display.qwidget().show()
application.processEvents()
sys.setprofile(watch)
if sys.argv[1] == "freed":
    del application
"""


@pytest.mark.parametrize("ending", ["freed", "exit"])
def test_the_plot_is_gone_before_pyqt_cleans_up(ending):
    """A call into Python may grow the table of wrappers that PyQt is walking, and crash it."""
    done = subprocess.run([sys.executable, "-c", CLOSING, ending], capture_output=True, text=True)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    assert "called by PyQt" not in done.stdout and "called by <module>" not in done.stdout
