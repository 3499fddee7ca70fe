#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Print the speeds of docs/choosing.md, for the profiles named or for all.

Each receiver runs as `gr_otfs rx` does, on one core, from a recording of EVA at 700 Hz and 18 dB to
bytes. GNU Radio's ofdm_rx is measured ahead of each, as the yardstick for this machine's speed.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from gnuradio.otfs.link.bench import runs

# By profile: its paper's receiver, and enough symbols to outweigh that receiver's first frames.
RIVALS = {
    "mobile": ("", 0),
    "embedded": ("", 0),
    "wang": ("vbi", 4e5),
    "ouchikh": ("vbem-mp", 4e5),
    "ito": ("pbigabp", 3e5),
    "mehrotra": ("dabl", 4e5),
    "mehrotra-2x2": ("dabl", 1.5e5),
    "chen": ("em-itd", 4e5),
}
ENGINE_SYMBOLS, OFDM_SAMPLES = 1.5e6, 10**6


def report(profile: str, receiver: str, symbols: float, folder: Path) -> None:
    signal = runs.Signal(profile, snr_db=18, doppler_hz=700)
    signal = replace(signal, frames=round(symbols / signal.format().frame_length))
    runs.record(signal, path := folder / "signal.cf32")
    ofdm = runs.receive_ofdm(folder / "ofdm.cf32", 1)
    measured = runs.receive(signal, path, 1, receiver)
    rate, yardstick = measured.symbols / measured.cpu_s, ofdm.symbols / ofdm.cpu_s
    print(
        f"  {receiver}: {rate:,.0f} symbols a CPU-second, {rate / yardstick:.1%} of ofdm_rx's "
        f"{yardstick:,.0f}; {measured.packets} of {signal.frames} packets",
        flush=True,
    )


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(RIVALS):
        sys.exit(f"no case {unknown.pop()!r}; choose from {', '.join(RIVALS)}")
    with tempfile.TemporaryDirectory() as name:
        runs.record_ofdm(OFDM_SAMPLES, Path(name, "ofdm.cf32"))
        for profile in sys.argv[1:] or RIVALS:
            print(f"{profile}:")
            for receiver, symbols in ("engine", ENGINE_SYMBOLS), RIVALS[profile]:
                if receiver:
                    report(profile, receiver, symbols, Path(name))
