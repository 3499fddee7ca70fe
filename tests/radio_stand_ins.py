# SPDX-License-Identifier: GPL-3.0-or-later
"""Stand-ins for the USRP blocks that keep their rules and touch no device. UHD has no emulator.

    bench = radio_stand_ins.install(monkeypatch)    # in a child process: install()
    ... build and run a flowgraph that uses uhd.usrp_sink or uhd.usrp_source
    bench.sent()        # [antenna, sample]: what left the antennas
    bench.faults        # the rules that were broken
    bench.radios        # each with .settings, by setter: {"gain": 0.0, "center_freq": 2.4e9, ...}

A source hears `bench.air`: what sinks have sent and `bench.play(samples)` has added. With nothing
there it hears noise, or it ends once `bench.closed` is set. Every constructor and method call is
checked against the signatures of the installed bindings.
"""

import threading
import time
from collections import deque
from functools import partial

import numpy as np
import pmt
from binding_signatures import bind
from gnuradio import gr, uhd

MAX_BACKLOG = 1 << 18  # samples that a sink runs ahead of a source
MAX_KEPT = 1 << 23
QUIET_S = 0.2


class Bench:
    """The radios of one test, joined by a cable with a loss and a carrier offset."""

    def __init__(self, loss_db=12, carrier_offset_hz=20e3, noise_db=-66, model="B210"):
        self.model, self.epoch = model, time.monotonic() - 1000
        self.radios, self.faults, self.air, self.closed = [], [], deque(), False
        self.gain, self.carrier_offset_hz = 10 ** (-loss_db / 20), carrier_offset_hz
        self.noise = 10 ** (noise_db / 20)
        self.in_burst = False
        self.last_sent = 0
        self.listening = self.unplugged = False
        self.lock = threading.Lock()
        self._sent = []

    def play(self, samples):
        """Put samples [antenna, sample], or one antenna's, on the air."""
        with self.lock:
            self.air.append(np.atleast_2d(samples))
            self.last_sent = time.monotonic()

    def radiate(self, samples):
        if sum(part.shape[1] for part in self._sent) < MAX_KEPT:
            self._sent.append(samples)
        if any(isinstance(radio, _Source) for radio in self.radios):
            self.play(samples)

    def congested(self):
        with self.lock:
            return self.listening and sum(part.shape[1] for part in self.air) > MAX_BACKLOG

    def take(self, count):
        with self.lock:
            if not self.air:
                return None
            first = self.air.popleft()
            if first.shape[1] > count:
                self.air.appendleft(first[:, count:])
            return first[:, :count]

    def sent(self):
        return np.concatenate(self._sent, axis=1) if self._sent else np.zeros((1, 0), np.complex64)

    def fault(self, text):
        if text not in self.faults:
            self.faults.append(text)


def _quantize(samples, bits):
    scale = 2 ** (bits - 1)
    parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    return (np.clip(np.rint(parts * scale), -scale, scale - 1) / scale).view(np.complex64)


class _Radio(gr.sync_block):
    real = None  # the class that it stands in for
    bits = 12

    def __init__(self, bench, args, kwargs):
        self.arguments = bind(self.real.__init__, args, kwargs)
        self.bench, self.settings = bench, {}
        stream = self.arguments["stream_args"]
        assert stream.cpu_format == "fc32"
        ports = [np.complex64] * (len(stream.channels) or 1)
        # A B2xx sets its clock to suit the rate. The others divide a fixed one.
        self.clock_hz = {"B210": None, "N210r4": 100e6, "X310": 200e6}[bench.model]
        if bench.model == "X310" and "master_clock_rate=184320000" in self.arguments["device_addr"]:
            self.clock_hz = 184.32e6
        sends = isinstance(self, _Sink)
        super().__init__(type(self).__name__, ports if sends else [], [] if sends else ports)
        bench.radios.append(self)

    def __getattr__(self, name):
        if hasattr(self.real, name) and not hasattr(gr.gr_python.block_gateway, name):
            return partial(self._call, name)
        return super().__getattr__(name)

    def _call(self, name, *args, **kwargs):
        given = bind(getattr(self.real, name), args, kwargs)
        if name == "get_time_now":
            if self.bench.unplugged:
                raise RuntimeError("EnvironmentError: IOError: usb rx8 transfer status: 5")
            return uhd.time_spec_t(time.monotonic() - self.bench.epoch)
        if name.startswith("get_"):
            facts = {"clock_rate": self.clock_hz, "usrp_info": {"mboard_id": self.bench.model}}
            return (self.settings | facts).get(name[4:])
        if name == "set_samp_rate" and self.clock_hz:
            given["rate"] = self.clock_hz / round(self.clock_hz / given["rate"])
        if name == "set_gain":
            given["gain"] = min(max(given["gain"], 0), 76)
        values = [v for key, v in given.items() if key not in ("chan", "mboard")] or [None]
        self.settings[name.removeprefix("set_")] = getattr(values[0], "target_freq", values[0])
        return None

    @property
    def sample_rate(self):
        return self.settings.get("samp_rate")

    def start(self):
        if not self.sample_rate:
            self.bench.fault("no sample rate was set")
        if not self.settings.get("center_freq"):
            self.bench.fault("no frequency was set")
        self.bench.listening |= isinstance(self, _Source)
        return True


class _Sink(_Radio):
    def work(self, input_items, output_items):
        if self.bench.congested():
            time.sleep(0.002)
            return 0
        samples = np.array(input_items)
        if not abs(samples.view(np.float32)).max() <= 1:
            self.bench.fault("a sample overflows the DAC")
        return self.send(_quantize(samples, self.bits))


class UsrpSink(_Sink):
    """Sends from each tx_sob to its tx_eob, and the gaps between bursts are silent."""

    real, bits = uhd.usrp_sink, 16
    bursts, latest = 0, (0, 0.0)  # the first sample of the last timed burst, and its time

    def send(self, samples):
        if self.arguments.get("tsb_tag_name"):
            self.bench.fault("a length tag name overrides tx_sob and tx_eob")
        origin, count = self.nitems_read(0), samples.shape[1]
        self.keep_time(count, len(samples))
        marks = {"tx_sob": 0, "tx_eob": 1}  # an end lies behind its sample
        tags = [t for t in self.get_tags_in_window(0, 0, count) if str(t.key) in marks]
        edges = sorted((t.offset - origin + marks[str(t.key)], str(t.key)) for t in tags)
        first = 0
        for edge, key in [*edges, (count, None)]:
            if edge > first and not self.bench.in_burst:
                self.bench.fault("samples lie outside a burst")
            elif edge > first:
                self.bench.radiate(samples[:, first:edge])
            if key and (key == "tx_sob") == self.bench.in_burst:
                self.bench.fault(f"{key} came twice in a row")
            if key:
                self.bench.in_burst = key == "tx_sob"
                self.bursts += key == "tx_eob"
            first = edge
        return count

    def keep_time(self, count, antennas):
        tags = self.get_tags_in_window(0, 0, count)
        times = {t.offset: sum(pmt.to_python(t.value)) for t in tags if str(t.key) == "tx_time"}
        for start in sorted(t.offset for t in tags if str(t.key) == "tx_sob"):
            if start not in times:
                if antennas > 1:
                    self.bench.fault("two channels start together only at a tx_time")
                continue
            if times[start] < self.latest[1] + (start - self.latest[0]) / self.sample_rate:
                self.bench.fault("a tx_time lies inside the burst before")
            self.latest = start, times[start]


class _Source(_Radio):
    """Runs at a tenth of the real rate at most when it hears only noise, to spare the CPU."""

    rng = np.random.default_rng(0)

    def work(self, inputs, outputs):
        bench, count, origin = self.bench, len(outputs[0]), self.nitems_written(0)
        deadline = time.monotonic() + min(10 * count / self.sample_rate, QUIET_S / 4)
        while (heard := bench.take(count)) is None and time.monotonic() < deadline:
            if bench.closed:
                return -1
            time.sleep(0.002)
        if heard is None:
            # A real transmitter's buffers hide its host's pauses, so no noise cuts into a burst.
            if bench.in_burst and time.monotonic() - bench.last_sent < 25 * QUIET_S:
                return 0
            heard = np.zeros((1, count))
        count = heard.shape[1]
        turns = bench.carrier_offset_hz / self.sample_rate * (origin + np.arange(count))
        heard = heard * (bench.gain * np.exp(2j * np.pi * turns))
        for antenna, output in enumerate(outputs):
            noise = self.rng.standard_normal(2 * count, np.float32).view(np.complex64)
            output[:count] = _quantize(heard[antenna % len(heard)] + noise * bench.noise, self.bits)
            self.tag(antenna, origin, count)
        return count

    def stop(self):
        self.bench.listening = False
        return True


class UsrpSource(_Source):
    real = uhd.usrp_source

    def tag(self, port, origin, count):
        if origin == 0:
            instant = pmt.make_tuple(pmt.from_uint64(1000), pmt.from_double(0.5))
            self.add_item_tag(port, 0, pmt.intern("rx_time"), instant)
            self.add_item_tag(port, 0, pmt.intern("rx_rate"), pmt.from_double(self.sample_rate))


def install(monkeypatch=None, **cable):
    """Put stand-ins in the place of the real blocks, for one test or for good."""
    bench = Bench(**cable)
    replace = monkeypatch.setattr if monkeypatch else setattr

    def maker(kind):
        return lambda *args, **kwargs: kind(bench, args, kwargs)

    replace(uhd, "usrp_sink", maker(UsrpSink))
    replace(uhd, "usrp_source", maker(UsrpSource))
    return bench
