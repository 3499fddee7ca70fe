#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Draw the pictures of docs/otfs.md, from the module's own modulator and engine.

source tools/setup.sh && $python tools/draw_otfs.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib
import numpy as np
from gnuradio import otfs
from gnuradio.otfs import receivers
from gnuradio.otfs.csi import Csi, delay_doppler_image
from gnuradio.otfs.receivers import helpers
from gnuradio.otfs.sim.link import Link
from gnuradio.otfs.sim.run import Run
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

FORMAT = otfs.load_profile("mobile")
MODEL = helpers.FrameModel(FORMAT)
M, N, RATE = FORMAT.delay_bins, FORMAT.doppler_bins, FORMAT.symbol_rate
DOPPLER_BIN_HZ = RATE / (M * N)
# Delay and Doppler shift in bins, and gain. Whole bins keep each echo in one cell.
PATHS = [(0, 2, 0.74), (3, -2, 0.52j), (6, 0, -0.43)]
DATA, PILOT, PREAMBLE = "#7fb2dc", "#f2a541", "#9c8fc4"
LINE = "#1f5f99"


def taps_of(paths: list[tuple[int, int, complex]]) -> np.ndarray:
    """[1, 1, L, received_length]"""
    taps = np.zeros((1, 1, FORMAT.channel_taps, FORMAT.received_length), complex)
    times = np.arange(FORMAT.received_length)
    for delay, doppler, gain in paths:
        turning = np.exp(2j * np.pi * doppler * (times - delay) / (M * N))
        taps[0, 0, FORMAT.precursor_taps + delay] = gain * turning
    return taps


def channel(figure: Figure) -> None:
    figure.set_figheight(3.3)
    left, right = figure.subplots(1, 2)
    taps = taps_of(PATHS)
    response = np.fft.fftshift(np.fft.fft(taps[0, 0, :, ::8], 256, axis=0), axes=0)
    extent = (0, 1e3 * FORMAT.received_length / RATE, -RATE / 2e6, RATE / 2e6)
    shown = {"origin": "lower", "aspect": "auto", "vmin": -20, "vmax": 5}
    left.imshow(20 * np.log10(abs(response)), extent=extent, **shown)
    left.set(title="In time and frequency", xlabel="time, ms", ylabel="frequency, MHz")
    image = delay_doppler_image(Csi.from_taps(FORMAT, taps, 0))
    drawn = right.imshow(image.power_db, extent=image.extent, **shown)
    right.set(title="In delay and Doppler", xlabel="delay, µs", ylabel="Doppler shift, Hz")
    figure.colorbar(drawn, label="gain, dB")


def draw_cells(axes: Axes, grid: np.ndarray, first: int, title: str) -> None:
    """Sixteen delay bins of a grid [N, M]."""
    delays, dopplers = np.arange(first, first + 16), np.arange(N)
    shown = {"cmap": "Blues", "vmin": 0, "vmax": 1, "edgecolors": "0.85", "linewidth": 0.3}
    axes.pcolormesh(delays, dopplers, abs(grid[:, delays]), **shown)
    axes.set(title=title, xlabel="delay bin", ylabel="Doppler bin")
    axes.set(xticks=delays[::4], yticks=dopplers[::4])


def grid(figure: Figure) -> None:
    figure.set_figheight(3)
    left, middle, right = figure.subplots(1, 3, width_ratios=[1, 1.7, 1])
    cells = np.zeros((1, 1, N, M))
    cells[0, 0, 3, 64] = 1
    draw_cells(left, cells[0, 0], 60, "One symbol on the grid")
    signal = MODEL.spread(MODEL.to_symbols(cells))
    (pulses,) = np.nonzero(abs(signal[0]) > 1e-6)
    in_slots = (pulses - FORMAT.preamble_length) / M
    middle.stem(in_slots, signal[0, pulses].real, LINE, markerfmt="o", basefmt="k-")
    smooth = np.linspace(0, N, 400)
    middle.plot(smooth, np.cos(2 * np.pi * 3 * (smooth - 64 / M) / N) / N**0.5, ":", color="0.5")
    middle.set(title="The signal that it becomes", xlabel="time, in slots", ylabel="real part")
    heard = MODEL.received_grids(helpers.apply_taps(taps_of(PATHS), signal), FORMAT.precursor_taps)
    draw_cells(right, heard[0, 0], 60, "As received, by three paths")


def frame(figure: Figure) -> None:
    figure.set_figheight(3.6)
    top, bottom = figure.subplots(2, height_ratios=[2.2, 1])
    is_data = FORMAT.data_amplitude[0, 0] > 0
    colours = ListedColormap([PILOT, DATA])
    top.pcolormesh(is_data, cmap=colours, edgecolors="white", linewidth=0.2)
    top.set(title=f"The grid: M = {M} delay bins by N = {N} Doppler bins", yticks=[0, 8, N])
    top.set(xlabel="delay bin", ylabel="Doppler bin", xticks=range(0, M + 1, 24))
    rows = FORMAT.guard_length
    label = {"ha": "center", "va": "center", "bbox": {"facecolor": "white", "edgecolor": "none"}}
    top.text(rows / 2, N / 2, f"{rows} known rows", **label)
    top.text((rows + M) / 2, N / 2, f"{FORMAT.data_symbols} data symbols", **label)

    parts = [np.full(FORMAT.preamble_length, 2), is_data.ravel()[FORMAT.body_source]]
    extent = (0, 1e3 * FORMAT.frame_length / RATE, 0, 1)
    colours = ListedColormap([PILOT, DATA, PREAMBLE])
    shown = {"aspect": "auto", "interpolation": "nearest"}
    bottom.imshow(np.concatenate(parts)[None], cmap=colours, extent=extent, **shown)
    bottom.set(title=f"On the air: a preamble, then {N} slots", xlabel="time, ms", yticks=[])
    middle_of = {"ha": "center", "va": "center"}
    bottom.text(1e3 * FORMAT.preamble_length / 2 / RATE, 0.5, "preamble", **middle_of)
    for slot, start in enumerate(MODEL.slot_starts):
        bottom.text(1e3 * (start + (rows + M) / 2) / RATE, 0.5, str(slot), **middle_of)


def one_tap_ofdm(paths: list[tuple[int, int, complex]]) -> np.ndarray:
    """QPSK on the subcarriers of each slot, behind a cyclic prefix, with no noise. Each
    subcarrier is divided by its true mean gain."""
    prefix, size = FORMAT.guard_length, M - FORMAT.guard_length
    symbols = np.random.default_rng(1).choice(helpers.constellation("qpsk-1/2"), (N, size))
    times = MODEL.slot_starts[:, None] + np.arange(M)
    sent = np.zeros((1, FORMAT.received_length), complex)
    sent[0, times] = np.fft.ifft(symbols)[:, np.arange(-prefix, size)]
    taps = taps_of(paths)
    heard = helpers.apply_taps(taps, sent)[0, times[:, prefix:]]
    gains = np.fft.fft(taps[0, 0][:, times[:, prefix:]].mean(axis=2).T, size)
    return np.fft.fft(heard) / gains


def draw_symbols(axes: Axes, symbols: np.ndarray, title: str, size: float = 2) -> None:
    axes.plot(symbols.real.ravel(), symbols.imag.ravel(), ".", color=LINE, markersize=size)
    axes.set(title=title, xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), aspect=1, xticks=[], yticks=[])


def ofdm(figure: Figure) -> None:
    figure.set_figheight(2.9)
    left, middle, right = figure.subplots(1, 3, width_ratios=[1.7, 1, 1])
    spacing_hz, shift_hz = RATE / (M - FORMAT.guard_length), PATHS[0][1] * DOPPLER_BIN_HZ
    bins, axis = np.arange(-3, 4), np.linspace(-3.5, 3.5, 600)
    shift = shift_hz / spacing_hz
    left.plot(axis * spacing_hz / 1e3, abs(np.sinc(axis)), color="0.6", label="at rest")
    left.plot(axis * spacing_hz / 1e3, abs(np.sinc(axis - shift)), color=LINE, label="shifted")
    leak = {"color": "#d1495b", "label": "what the FFT reads"}
    left.plot(bins * spacing_hz / 1e3, abs(np.sinc(bins - shift)), "o", **leak)
    left.set(title=f"One subcarrier, shifted by {shift_hz:.0f} Hz", xlabel="frequency, kHz")
    left.legend(frameon=False, loc="upper left", fontsize=8)
    at_rest = [(delay, 0, gain) for delay, _, gain in PATHS]
    draw_symbols(middle, one_tap_ofdm(at_rest), "OFDM at rest", size=6)
    draw_symbols(right, one_tap_ofdm(PATHS), "OFDM in motion")


def draw_steps(axes: Axes) -> None:
    steps = ["estimate\nthe channel", "equalize", "decode", "CRC good?"]
    arrow = {"arrowstyle": "->", "color": "0.2"}
    box = {"boxstyle": "round,pad=0.6", "facecolor": "#e3eef8", "edgecolor": LINE}
    centred = {"ha": "center", "va": "center"}
    axes.set(xlim=(-1.1, 4.1), ylim=(-1.3, 0.6))
    axes.axis("off")
    for place, step in enumerate(steps):
        axes.text(place, 0, step, bbox=box, **centred)
    for place, carried in enumerate(["frame", "taps", "LLRs", "bits", "yes"]):
        axes.annotate("", (place - 0.3, 0), (place - 0.7, 0), arrowprops=arrow)
        axes.text(place - 0.5, 0.2, carried, **centred)
    axes.text(3.92, 0, "payload", **centred)
    axes.plot([3, 3, 0], [-0.3, -0.9, -0.9], color="0.2", linewidth=1)
    for place in (0, 1):
        axes.annotate("", (place, -0.35), (place, -0.93), arrowprops=arrow)
    axes.text(3.1, -0.6, "no", **centred)
    axes.text(2, -0.9, "feed back soft symbols", bbox=box, **centred)


def loop(figure: Figure) -> None:
    figure.set_figheight(4.4)
    above, below = figure.subfigures(2, height_ratios=[1, 1.45])
    draw_steps(above.subplots())
    paths = tuple((d / RATE, k * DOPPLER_BIN_HZ, 20 * np.log10(abs(g))) for d, k, g in PATHS)
    link = Link(mcs="qpsk-5/6", snr_db=8, paths=paths)

    def receive(frame: receivers.Frame, passes: int) -> receivers.Detection:
        return receivers.create("engine", FORMAT, max_passes=passes, fast_path=False).receive(frame)

    # Most frames take fewer passes, so look for one that takes three.
    frames = (Run(link, seed).frames()[0] for seed in range(200))
    chosen = next(f for f in frames if (d := receive(f, 3)).payload and d.iterations == 3)
    first, *others = below.subplots(1, 4)
    heard = MODEL.received_grids(chosen.samples, FORMAT.precursor_taps)
    draw_symbols(first, MODEL.to_symbols(heard), "As received")
    quadrant = np.sign(chosen.truth.symbols.view(np.float32))
    for passes, axes in enumerate(others, 1):
        symbols = receive(chosen, passes).symbols
        wrong = np.mean(np.sign(symbols.view(np.float32)) != quadrant)
        draw_symbols(axes, symbols, f"Pass {passes}: {wrong:.1%} wrong bits")


def main(folder: Path) -> None:
    matplotlib.rcParams.update({"font.size": 9, "axes.titlesize": 10})
    for draw in (channel, grid, frame, ofdm, loop):
        figure = Figure(figsize=(9, 3), layout="constrained")
        draw(figure)
        figure.savefig(folder / f"otfs-{draw.__name__}.png", dpi=110)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent.parent / "docs/images")
