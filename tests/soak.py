# SPDX-License-Identifier: GPL-3.0-or-later
"""Feed otfs.receiver a long stream of gaps, fades and faults; watch its memory and its packets.

Fails on a wrong packet, on memory that grows, or if a tenth of the run delivers nothing.
"""

import argparse
import mmap
import sys
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio import blocks, gr, otfs

STRETCHES, STRETCH_SAMPLES, NOISE_SAMPLES = 32, 200_000, 1_000_000
# Each with an SNR at which most of its frames pass.
MCS_SNR_DB = {"bpsk-1/3": 8, "qpsk-1/2": 12, "qpsk-uncoded": 24, "16qam-3/4": 22, "64qam-2/3": 28}
LEVEL_DB = -20
PARTS, SETTLED_PARTS, GROWTH_LIMIT_MB = 10, 2, 4
FAULTS = "none fade nan infinity huge dropout lost repeat step tone saturation collision".split()


class Progress(NamedTuple):
    samples: int
    frames: int
    packets: int
    wrong_packets: int
    resident_mb: float


def record(format, random, seed):
    """One transmitter through one channel, free of noise and at unit power, and its SNR."""
    mcs = random.choice(list(MCS_SNR_DB))
    source = otfs.packet_source(int(random.choice([12, 100, 170, 700, 3000])), seed=seed)
    sender = otfs.transmitter(
        format, mcs, gap=int(random.choice([0, 0, 37, 2500])), level_db=LEVEL_DB, flush=False
    )
    air = otfs.channel(
        format.sample_rate,
        profile=random.choice(["none", "EPA", "EVA", "EVA"]),
        doppler_hz=random.uniform(0, 0.6) * format.max_doppler_hz,
        carrier_offset_hz=random.uniform(-0.95, 0.95) * format.max_carrier_offset_hz,
        clock_offset_ppm=random.uniform(-50, 50),
        seed=seed,
    )
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source, sender, air, blocks.head(gr.sizeof_gr_complex, STRETCH_SAMPLES), sink)
    graph.run()
    return np.array(sink.data(), np.complex64) / 10 ** (LEVEL_DB / 20), MCS_SNR_DB[mcs]


class Storm(gr.sync_block):
    """Cuts of recorded stretches, each with fresh noise, a level, a fault and a gap of its own.

    A cut begins and ends anywhere in a frame. Every stretch numbers its packets from 0, so the
    receiver meets fragments of different packets under one sequence number.
    """

    def __init__(self, format, samples, seed, stretches, at_each_part):
        super().__init__("storm", None, [np.complex64])
        self.set_min_output_buffer(0, 1 << 17)
        self.random = random = np.random.default_rng(seed)
        self.pool = [record(format, random, index + 1) for index in range(stretches)]
        # Unit power in the symbol rate's bandwidth.
        noise = random.standard_normal(2 * NOISE_SAMPLES, np.float32).view(np.complex64)
        self.noise = noise * np.float32(format.samples_per_symbol / 2) ** 0.5
        self.samples, self.sent, self.at_each_part = samples, 0, at_each_part
        self.piece, self.faults = np.zeros(0, np.complex64), Counter()

    def cut(self, samples, length):
        first = self.random.integers(len(samples) - length + 1)
        return samples[first : first + length]

    def next_piece(self):
        random = self.random
        stretch, snr_db = self.pool[random.integers(len(self.pool))]
        if random.random() < 0.3:  # a burst from its true start
            signal = stretch[: random.integers(1000, len(stretch))]
        else:
            signal = self.cut(stretch, random.integers(1000, len(stretch)))
        fault = random.choice(FAULTS)
        self.faults[fault] += 1
        first = random.integers(len(signal))
        span = slice(first, min(first + int(10 ** random.uniform(0, 4.5)), len(signal)))
        signal = self.on_the_air(signal.copy(), fault, span)
        gap = int(10 ** random.uniform(0, 5.5))
        silent = random.random() < 0.2
        noise_rms = 10 ** (-(snr_db + random.uniform(-4, 10)) / 20)
        piece = self.cut(self.noise, len(signal) + gap) * noise_rms
        piece[: len(signal)] += signal
        piece[len(signal) :] *= not silent
        piece *= 10 ** (random.uniform(-60, -6) / 20)
        return self.in_the_radio(piece, fault, span)

    def on_the_air(self, signal, fault, span):
        length = span.stop - span.start
        if fault == "fade":
            depth_db = self.random.uniform(10, 60) * np.hanning(len(signal))
            signal *= 10 ** (-depth_db.astype(np.float32) / 20)
        elif fault == "tone":
            cycles = self.random.uniform(-0.5, 0.5) * np.arange(length)
            signal[span] += self.random.uniform(0, 3) * np.exp(2j * np.pi * cycles)
        elif fault == "collision":
            other, _ = self.pool[self.random.integers(len(self.pool))]
            signal[span] += self.cut(other, length)
        return signal

    def in_the_radio(self, piece, fault, span):
        values = {"nan": np.nan, "infinity": complex(np.inf, -np.inf), "huge": 3e38, "dropout": 0}
        if fault in values:
            piece[span] = values[fault]
        elif fault == "lost":
            return np.delete(piece, span)
        elif fault == "repeat":
            return np.insert(piece, span.stop, piece[span])
        elif fault == "step":
            piece[span.start :] *= 10 ** self.random.uniform(-2, 2)
        elif fault == "saturation":
            parts = piece.view(np.float32)
            limit = parts.std() * self.random.uniform(0.3, 2)
            np.clip(parts, -limit, limit, out=parts)
        return piece

    def work(self, _, outputs):
        if self.sent == self.samples:
            return -1
        while not len(self.piece):
            self.piece = self.next_piece()
        count = min(len(outputs[0]), len(self.piece), self.samples - self.sent)
        outputs[0][:count], self.piece = self.piece[:count], self.piece[count:]
        before, self.sent = self.sent, self.sent + count
        if before * PARTS // self.samples != self.sent * PARTS // self.samples:
            self.at_each_part(self.sent)
        return count


def resident_mb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 1e6


def soak(samples, seed=1, threads=2, stretches=STRETCHES, show=lambda progress: None):
    """The progress after each tenth, the counter of packets, and how often each fault came."""
    format = otfs.load_profile()
    receiver, counter, history = otfs.receiver(format, threads=threads), otfs.error_counter(), []

    def note(sent):
        counts = receiver.frames(), counter.packets(), counter.wrong_packets()
        history.append(Progress(sent, *counts, resident_mb()))
        show(history[-1])

    graph, storm = gr.top_block(), Storm(format, samples, seed, stretches, note)
    graph.connect(storm, receiver)
    graph.msg_connect(receiver, "pdus", counter, "pdus")
    graph.run()
    return history, counter, storm.faults


def main():
    parser = argparse.ArgumentParser("tools/soak", description=__doc__)
    parser.add_argument("--samples", type=float, default=1e9, help="default: 1e9")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args()
    if not 1e7 <= args.samples <= 1e15:
        parser.error("give from 1e7 to 1e15 samples")
    print(*(f"{name:>14}" for name in Progress._fields))
    history, counter, faults = soak(
        int(args.samples),
        args.seed,
        args.threads,
        show=lambda row: print(*(f"{n:14}" for n in row[:-1]), f"{row[-1]:14.1f}", flush=True),
    )
    memory = [row.resident_mb for row in history[SETTLED_PARTS - 1 :]]
    growth_mb = max(memory) - memory[0]
    stalled = np.diff([0] + [row.packets for row in history]).min() == 0
    print(f"{faults.total()} pieces:", ", ".join(f"{n} {name}" for name, n in faults.items()))
    print(
        f"{counter.packets()} packets of {counter.bytes()} bytes, {counter.wrong_packets()} wrong"
    )
    print(f"memory grew {growth_mb:.1f} MB after the first fifth; {time.process_time():.0f} CPU-s")
    return int(counter.wrong_packets() > 0 or growth_mb > GROWTH_LIMIT_MB or stalled)


if __name__ == "__main__":
    sys.exit(main())
