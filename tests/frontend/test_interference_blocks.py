# SPDX-License-Identifier: GPL-3.0-or-later
"""The defence in flowgraphs: the block of its own, the receiver's switch, and what they report."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, otfs
from gnuradio.otfs import _core, interference_report
from gnuradio.otfs.blocks.link_meter import LinkMeter
from gnuradio.otfs.blocks.mailbox import Mail, Series
from sync_signals import MOBILE, propagate, transmit

NARROW = "noise:level_db=20:width_hz=25k:frequency_hz=300k"
CUT_KEYS = (
    "interference_db",
    "interference_offset_hz",
    "interference_bandwidth_hz",
    "excised_share",
)


def messages(store):
    return [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]


def run_link(text, packets=30, profile="mobile", snr_db=15, gap=0, antennas=1, **options):
    """The receiver, its error counter, its `stats`, and its `interference` messages."""
    format = otfs.load_profile(profile)
    graph, counter = gr.top_block(), otfs.error_counter()
    transmitter = otfs.transmitter(format, gap=gap, flush=False)
    channel = otfs.channel(
        format.sample_rate,
        profile="EVA",
        doppler_hz=format.max_doppler_hz * 0.6,
        snr_db=snr_db,
        rx_antennas=antennas,
        samples_per_symbol=format.samples_per_symbol,
        signal_power=10 ** (-14 / 10),
        interferers=otfs.interferer.parse(text),
    )
    receiver = otfs.receiver(format, rx_antennas=antennas, **options)
    graph.connect(otfs.packet_source(packets=packets, packet_bytes=100), transmitter, channel)
    for port in range(antennas):
        graph.connect((channel, port), (receiver, port))
    stats, reports = blocks.message_debug(), blocks.message_debug()
    graph.msg_connect(receiver, "pdus", counter, "pdus")
    graph.msg_connect(receiver, "stats", stats, "store")
    graph.msg_connect(receiver, "interference", reports, "store")
    graph.run()
    assert counter.wrong_packets() == 0
    return receiver, messages(stats), messages(reports)


@pytest.mark.parametrize(
    ("text", "link"),
    [
        (NARROW, {}),
        ("noise:level_db=20:width_hz=200k", {}),
        ("hopping:level_db=10", {}),
        ("pulses:level_db=30", {}),
        ("fsk:level_db=20:frequency_hz=-200k", {}),
        ("wifi:level_db=30:on_s=150u:period_s=1.3m", {}),
        (f"{NARROW}+hopping:level_db=10", {"antennas": 2}),
        (f"{NARROW}+pulses:level_db=30", {"gap": 3000}),
        (NARROW, {"profile": "pluto"}),
        ("noise:level_db=20:width_hz=1M:frequency_hz=3M", {"profile": "broadband"}),
    ],
)
def test_the_link_stays_up_and_the_switch_takes_it_down(text, link):
    assert run_link(text, **link)[0].packets() >= 29
    receiver, stats, reports = run_link(text, packets=8, excision=False, **link)
    assert receiver.packets() <= 4
    assert not reports and not any("interference_db" in frame for frame in stats)


def test_three_kinds_at_once_cost_about_one_packet_in_ten():
    assert run_link(f"{NARROW}+hopping:level_db=10+pulses:level_db=30", 100)[0].packets() >= 85


def test_each_frame_says_what_was_cut_from_it():
    _, stats, _ = run_link(f"{NARROW}:on_s=10m:period_s=20m")
    hit = [frame for frame in stats if "interference_db" in frame]
    assert len(stats) / 2 <= len(hit) <= len(stats) / 2 + 4  # a burst touches a frame at each end
    typical = {key: np.median([frame.get(key, 0) for frame in hit]) for key in CUT_KEYS}
    assert typical["interference_db"] == pytest.approx(20, abs=2)
    assert typical["interference_offset_hz"] == pytest.approx(300e3, abs=5e3)
    assert typical["interference_bandwidth_hz"] == pytest.approx(25e3, abs=8e3)
    assert 25 / 1920 < typical["excised_share"] < 0.05


def test_reports_cover_the_input_and_sum_to_the_total():
    receiver, _, reports = run_link(NARROW, packets=170)
    assert [report["time_s"] for report in reports] == pytest.approx([0, 0.1, 0.2], abs=1e-3)
    total = receiver.interference()
    assert total["duration_s"] == pytest.approx(sum(report["duration_s"] for report in reports))
    (phrase,) = interference_report.describe(total, signal_db=-14)
    assert " kHz wide at +300 kHz, 20 dB over the signal, 100% of the time" in phrase


@pytest.mark.parametrize(
    ("text", "snr_db", "cause"),
    [
        ("none", -20, "weak signal"),
        (NARROW, -20, "weak signal"),
        ("none", 0, "weak signal"),
        (NARROW, 0, "weak signal"),
        ("noise:level_db=25:width_hz=2M", 15, "unknown signal"),
        ("noise:level_db=2:width_hz=2M", 15, "interference"),
        ("noise:level_db=20:width_hz=900k:frequency_hz=400k", 6, "interference"),
        ("wifi:level_db=20:on_s=2m:period_s=3m", 15, "interference"),
    ],
)
def test_interference_is_told_from_a_weak_signal(text, snr_db, cause):
    receiver, stats, _ = run_link(text, packets=16, snr_db=snr_db)
    assert receiver.packets() < 12
    failed = [frame for frame in stats if not frame["crc_ok"]]
    means = [np.mean([frame[key] for frame in failed]) for key in ("snr_db", "level_db") if failed]
    report = receiver.interference()
    assert interference_report.cause_of_loss(report, *means) == cause
    assert interference_report.explain(cause, report, bool(failed))


def mail(**numbers):
    return Mail(1, 0, None, {key: Series(1, n, n, n) for key, n in numbers.items()})


def test_the_meter_takes_reports_if_they_come_and_else_the_frames():
    none, meter = Mail(0, 0, None, {}), LinkMeter(2, 0)
    cut = {"interference_db": 20, "excised_share": 0.1, "blanked_share": 0.0}
    meter.update(
        1,
        mail(snr_db=9, interference_offset_hz=3e5, interference_bandwidth_hz=1e4, **cut),
        none,
        none,
    )
    readings = meter.update(2, mail(snr_db=15), none, none)
    assert readings["interference_db"] == pytest.approx(17, abs=0.1)
    assert readings["excised_share"] == 0.05 and readings["interference_offset_hz"] == 3e5
    readings = meter.update(5, none, none, none, mail(over_floor_db=2, **cut))
    assert readings["interference_db"] == pytest.approx(20) and readings["over_floor_db"] == 2
    assert "interference_db" not in meter.update(8, none, none, none, mail(over_floor_db=2))


@pytest.mark.parametrize(("antennas", "chunk"), [(1, 100), (2, 100000)])
def test_the_block_gives_every_sample_and_keeps_tags_in_place(antennas, chunk):
    others = otfs.interferer.parse(f"{NARROW}+pulses:level_db=30")
    sent = transmit(MOBILE, 5, gap=2000).samples
    samples = propagate(MOBILE, sent, snr_db=20, rx_antennas=antennas, interferers=others)
    offsets = [0, 12345, samples.shape[1] - 1]
    tags = [gr.python_to_tag((offset, pmt.intern("k"), pmt.PMT_T, pmt.PMT_F)) for offset in offsets]
    graph, block = gr.top_block(), otfs.interference_filter(MOBILE, antennas=antennas)
    sinks = [blocks.vector_sink_c() for _ in samples]
    for port, row in enumerate(samples):
        graph.connect(blocks.vector_source_c(row, tags=tags), (block, port), sinks[port])
    graph.run(chunk)
    expected, report = _core.filter_interference(MOBILE, samples)
    np.testing.assert_array_equal([sink.data() for sink in sinks], expected)
    assert [tag.offset for tag in sinks[-1].tags()] == offsets
    assert pmt.to_python(block.interference())["interference_db"] == report["interference_db"]


def test_a_bad_count_of_antennas_is_refused():
    with pytest.raises(ValueError, match="antennas is 5"):
        otfs.interference_filter(MOBILE, antennas=5)
