# SPDX-License-Identifier: GPL-3.0-or-later
"""A stock PlutoSDR as libiio 0.x sees it over the network. Started by sandbox.py.

It keeps the rules that a driver can break: the tuning range, a gain range that depends on the band,
no gain while the automatic one is on, no low rate without the FIR filter, and whole buffers.
"""

import errno
import os
import socket
import threading
import time
from xml.etree import ElementTree

import numpy as np

PHY, RX, TX = "ad9361-phy", "cf-ad9361-lpc", "cf-ad9361-dds-core-lpc"
SHARED = ["rf_bandwidth", "sampling_frequency"]
TRACKING = ["quadrature_tracking_en", "rf_dc_offset_tracking_en", "bb_dc_offset_tracking_en"]
# For each device and (channel, direction): the attributes, and the name of each in sysfs.
CHANNELS = {
    PHY: {
        ("voltage0", "input"): {a: f"in_voltage_{a}" for a in SHARED + TRACKING}
        | {a: f"in_voltage0_{a}" for a in ("hardwaregain", "gain_control_mode")},
        ("voltage0", "output"): {a: f"out_voltage_{a}" for a in SHARED}
        | {"hardwaregain": "out_voltage0_hardwaregain"},
        ("altvoltage0", "output"): {"frequency": "out_altvoltage0_RX_LO_frequency"},
        ("altvoltage1", "output"): {"frequency": "out_altvoltage1_TX_LO_frequency"},
        ("out", "input"): {"voltage_filter_fir_en": "in_out_voltage_filter_fir_en"},
    },
    **{
        device: {
            (f"voltage{part}", way): {
                "sampling_frequency": f"{way[:-3]}_voltage_sampling_frequency"
            }
            for part in range(2)
        }
        for device, way in ((RX, "input"), (TX, "output"))
    },
}
# The emulator's own name for each setting, as `events` and --refuse spell it.
NAMES = {
    "out_altvoltage0_RX_LO_frequency": "rx_frequency",
    "out_altvoltage1_TX_LO_frequency": "tx_frequency",
    "in_voltage0_hardwaregain": "rx_gain",
    "out_voltage0_hardwaregain": "tx_gain",
    "in_voltage0_gain_control_mode": "rx_gain_mode",
    "in_voltage_rf_bandwidth": "rx_bandwidth",
    "out_voltage_rf_bandwidth": "tx_bandwidth",
    "in_voltage_sampling_frequency": "rate",
    "out_voltage_sampling_frequency": "rate",
    "in_out_voltage_filter_fir_en": "fir",
}
AT_POWER_ON = {
    **{"rx_frequency": "2400000000", "tx_frequency": "2450000000", "rate": "30720000"},
    **{"rx_gain": "71", "tx_gain": "-10", "rx_gain_mode": "slow_attack", "fir": "0"},
    **{"rx_bandwidth": "18000000", "tx_bandwidth": "18000000"},
}
UNFILTERED_RATE, KERNEL_BUFFERS = 25e6 / 12, 4
# The cable, as in soapy_plugin.cc.
CABLE_GAIN, CARRIER_OFFSET_HZ, NOISE = 0.25, 20e3, 5e-4


def description():
    """The context as XML. libiio validates it, so it declares its own grammar."""
    root = ElementTree.Element("context", name="network", description="emulated PlutoSDR")
    for device, channels in CHANNELS.items():
        parent = ElementTree.SubElement(root, "device", id=device, name=device)
        for (name, way), attributes in channels.items():
            channel = ElementTree.SubElement(parent, "channel", id=name, type=way)
            if device != PHY:
                layout = f"le:S{12 if device == RX else 16}/16>>0"
                ElementTree.SubElement(channel, "scan-element", index=name[-1], format=layout)
            for attribute, file in attributes.items():
                ElementTree.SubElement(channel, "attribute", name=attribute, filename=file)
        for attribute in ("filter_fir_config", "tx_path_rates") if device == PHY else ():
            ElementTree.SubElement(parent, "attribute", name=attribute)
    keys = {}
    for element in root.iter():
        keys.setdefault(element.tag, set()).update(element.attrib)
    grammar = ""
    for tag, names in keys.items():
        listed = " ".join(f"{name} CDATA #IMPLIED" for name in sorted(names))
        grammar += f"<!ELEMENT {tag} ANY><!ATTLIST {tag} {listed}>"
    head = f'<?xml version="1.0" encoding="utf-8"?><!DOCTYPE context [{grammar}]>'
    return head.encode() + ElementTree.tostring(root)


class Transceiver:
    def __init__(self, folder, refused, vanish_after):
        self.values, self.refused, self.left = dict(AT_POWER_ON), refused, vanish_after or np.inf
        self.events = open(folder / "events", "a", buffering=1)  # noqa: SIM115
        self.air = open(folder / "air.cf32", "a+b", buffering=0)  # noqa: SIM115
        self.heard = self.received = 0  # samples of the air, and all that were given
        self.in_burst = False
        self.clocks = {}  # when the samples so far of "tx" and "rx" end
        self.noise = np.random.default_rng(0).normal(0, NOISE, 1 << 21).view(complex)

    def number(self, name):
        return float(self.values[name])

    def takes(self, name, value):
        if name == self.refused:
            return False
        if name.endswith("_frequency"):
            return 325e6 <= float(value) <= 3.8e9
        if name == "rx_gain":
            low, high = (-1, 73) if self.number("rx_frequency") < 1.3e9 else (-3, 71)
            return self.values["rx_gain_mode"] == "manual" and low <= float(value) <= high
        if name == "tx_gain":
            return -89.75 <= float(value) <= 0
        if name == "rate":
            return UNFILTERED_RATE / (4 if self.number("fir") else 1) <= float(value) <= 61.44e6
        if name == "fir":
            return value == "1" or self.number("rate") >= UNFILTERED_RATE
        return True

    def write(self, name, value):
        if not self.takes(name, value):
            return False
        self.values[name] = value
        if name != "filter_fir_config":
            print(name, value, file=self.events)
        return True

    def read(self, name):
        if name == "tx_path_rates":
            rate = round(self.number("rate"))
            steps = {"BBPLL": 512, "DAC": 32, "T2": 16, "T1": 8, "TF": 4, "TXSAMP": 1}
            return " ".join(f"{stage}:{rate * factor}" for stage, factor in steps.items())
        if name.endswith("_gain"):
            return f"{self.number(name):f} dB"
        return self.values.get(name, "0")

    def pace(self, way, count, buffers_ahead):
        if way not in self.clocks:
            print(way, count, file=self.events)
        self.left -= count
        if self.left < 0:
            os._exit(0)  # as if unplugged: every connection drops
        span_s = count / self.number("rate")
        self.clocks[way] = max(self.clocks.get(way, 0), time.monotonic() - span_s) + span_s
        time.sleep(max(self.clocks[way] - buffers_ahead * span_s - time.monotonic(), 0))

    def transmit(self, data):
        parts = np.frombuffer(data, "<i2") >> 4
        self.pace("tx", len(parts) // 2, KERNEL_BUFFERS)
        self.air.write((parts / np.float32(2048)).astype(np.float32).tobytes())

    def receive(self, count):
        self.pace("rx", count, 0)
        # On a loaded host the transmitter may be late, and then time waits for it inside a burst.
        for _ in range(200):
            data = os.pread(self.air.fileno(), 8 * count, 8 * self.heard)
            air = np.frombuffer(data[: len(data) // 8 * 8], np.complex64)
            self.in_burst = air[-16:].any() if len(air) else self.in_burst
            if len(air) == count or not self.in_burst:
                break
            time.sleep(0.01)
        turns = CARRIER_OFFSET_HZ / self.number("rate") * (self.received + np.arange(len(air)))
        samples = self.noise[self.received % 500_009 :][:count].copy()
        samples[: len(air)] += CABLE_GAIN * air * np.exp(2j * np.pi * turns)
        self.heard, self.received = self.heard + len(air), self.received + count
        return np.rint(samples.view(float) * 2048).clip(-2048, 2047).astype("<i2").tobytes()


class Session:
    """One connection. A request is a line, and its method is named after the first word."""

    def __init__(self, connection, radio):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.connection, self.input, self.radio = connection, connection.makefile("rb"), radio

    def run(self):
        with self.connection, self.input:
            try:
                for line in self.input:
                    verb, *words = line.decode().split() or ["blank"]
                    if verb == "EXIT":
                        return
                    getattr(self, f"on_{verb.lower()}", self.on_unknown)(*words)
            except ConnectionError:  # libiio cancels a transfer by closing its socket
                pass

    def answer(self, status, data=b""):
        self.connection.sendall(f"{status}\n".encode() + data)

    @staticmethod
    def name_of(device, *place):
        if len(place) == 1:
            return place[0]
        way, channel, attribute = place
        file = CHANNELS[device][channel, way.lower()][attribute]
        return NAMES.get(file, file)

    def on_blank(self):
        pass

    def on_unknown(self, *words):
        self.answer(-errno.EINVAL)

    def on_open(self, *words):
        self.answer(0)

    on_close = on_timeout = on_set = on_open

    def on_version(self):
        self.answer("0.24.emulate")

    def on_print(self):
        self.answer(len(xml := description()), xml + b"\n")

    def on_read(self, *place):
        value = self.radio.read(self.name_of(*place)).encode() + b"\0"
        self.answer(len(value), value + b"\n")

    def on_write(self, *words):
        size = int(words[-1])
        value = self.input.read(size).decode().strip("\0\n")
        self.answer(size if self.radio.write(self.name_of(*words[:-1]), value) else -errno.EINVAL)

    def on_writebuf(self, device, size):
        self.answer(0)
        self.radio.transmit(self.input.read(int(size)))
        self.answer(size)

    def on_readbuf(self, device, size):
        both_channels = b"00000003\n"
        self.answer(size, both_channels + self.radio.receive(int(size) // 4))


def serve(listener, folder, refused, vanish_after, parent):
    """Serve until the process `parent` has ended."""
    radio = Transceiver(folder, refused, vanish_after)
    listener.settimeout(0.05)
    while os.getppid() == parent:
        try:
            session = Session(listener.accept()[0], radio)
        except TimeoutError:
            continue
        threading.Thread(target=session.run, daemon=True).start()
    os._exit(0)
