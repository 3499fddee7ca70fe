# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx` says when it delivers nothing. Each guess is tried on the loudest stretch of input."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from gnuradio import blocks, gr

from .. import _core
from ..blocks.file_ports import CHUNK, Port, interleave
from ..blocks.receiver import receiver
from ..io.datatypes import CF32, Datatype
from ..io.files import container_of
from ..io.recording import Recording, SampleReader
from ..io.resample import converter
from ..io.text import counted
from ..otfs_python import frame_format
from ..profile import built_in_names, load_profile
from .carrier_offset import measure_carrier_offset
from .settings import MAX_ANTENNAS

FORMATS = ("cf32", "ci16", "ci8", "cu8", "cf64", "ci32", "cf32_be", "ci16_be")
SATURATED = 0.98
# Two frames of most profiles, in the widest format; three such windows are kept.
WINDOW_BYTES = 1 << 18


class Survey:
    """Watches the input while `wanted()`, and keeps its loudest stretch as it was stored."""

    def __init__(self, format: frame_format, wanted: Callable[[], bool] = lambda: True) -> None:
        self.wanted = wanted
        frame_bytes = format.frame_length * format.samples_per_symbol * CF32.size
        self._size = max(WINDOW_BYTES, 2 * frame_bytes)
        self.samples = self.values = self.saturated = self.invalid = self.implausible = 0
        self.energy = 0.0
        self.head = b""  # the first bytes
        self.latest_db: float | None = None
        self._previous, self._window, self._loudest = bytearray(), bytearray(), bytearray()
        self._energy, self._most, self._open = 0.0, -1.0, False

    def add(self, raw: np.ndarray, samples: np.ndarray) -> None:
        """Take a chunk: its bytes, and the samples [sample, channel] that they were read as."""
        if not len(samples) or not self.wanted():
            return
        self.head = self.head or raw[:512].tobytes()
        values = samples.ravel().view(np.float32)
        with np.errstate(all="ignore"):
            energy = float(values @ values)
            if not energy < SATURATED**2 or energy < 1e-20:
                energy = self._inspect(abs(values), energy)
        self.samples += len(samples)
        self.values += len(values)
        self.energy += energy
        self.latest_db = _decibels(energy / samples.size)
        self._window += raw.data
        self._energy += energy
        if len(self._window) >= self._size:
            self._close_window()

    def _inspect(self, sizes: np.ndarray, energy: float) -> float:
        peak = sizes.max()
        if SATURATED <= peak <= 1:
            self.saturated += np.count_nonzero(sizes >= SATURATED)
        if energy > 1e-20 and peak < 1e9:
            return energy
        self.invalid += np.count_nonzero(~np.isfinite(sizes))
        self.implausible += np.count_nonzero(~(sizes < 1e9) | ((sizes > 0) & (sizes < 1e-20)))
        usable = sizes[sizes < 1e9]
        return float(usable @ usable)

    def _close_window(self) -> None:
        if self._open:
            self._loudest += self._window
        # A steady signal keeps its first stretch, where a recording is sure to hold a whole frame.
        self._open = self._energy > 1.2 * self._most
        if self._open:
            self._loudest, self._most = self._previous + self._window, self._energy
        self._previous, self._window, self._energy = self._window, bytearray(), 0.0

    def excerpt(self) -> np.ndarray:
        """The loudest stretch, with what came before and after it."""
        self._close_window()
        return np.frombuffer(bytes(self._loudest), np.uint8)

    def read(self, recording: Recording) -> None:
        """Watch a file that went to the receiver unseen."""
        with SampleReader(recording) as reader:
            while (samples := reader.read(CHUNK)) is not None:
                self.add(reader.raw, samples)

    def sink(self, antennas: int) -> Port:
        """A block that watches a radio."""
        return _SurveySink(self, antennas)


class _SurveySink(Port):
    def __init__(self, survey: Survey, antennas: int) -> None:
        super().__init__("otfs_survey", [np.complex64] * antennas, [])
        self.set_output_multiple(CHUNK)  # each call into Python costs about 0.2 ms
        self._survey = survey

    def move(self, ports: list[np.ndarray]) -> int:
        if self._survey.wanted():
            samples = interleave(ports)
            self._survey.add(samples.ravel().view(np.uint8), samples)
        return len(ports[0])


def _decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else -math.inf


@dataclass(frozen=True)
class _Reading:
    """One way to read the excerpt."""

    format: frame_format
    datatype: Datatype
    channels: int
    rate: float
    offset_hz: float
    swap_iq: bool

    def samples(self, raw: np.ndarray) -> np.ndarray:
        """What the receiver gets, as [sample, antenna]. ValueError if the signal cannot fit."""
        samples = self.datatype.decode(raw.copy())
        samples = samples[: len(samples) // self.channels * self.channels]
        antennas = min(self.channels, MAX_ANTENNAS)
        samples = samples.reshape(-1, self.channels)[:, :antennas]
        stages = converter(self.format, self.rate, self.offset_hz, False, self.swap_iq)
        return np.concatenate([stages.process(samples), stages.flush(antennas)])

    def decodes(self, raw: np.ndarray) -> bool:
        """Whether a frame passes its CRC. A preamble alone also shows under wrong readings."""
        try:
            samples = self.samples(raw)
            graph, block = gr.top_block(), receiver(self.format, rx_antennas=samples.shape[1])
        except ValueError:
            return False
        for port, column in enumerate(samples.T):
            graph.connect(blocks.vector_source_c(column.tolist()), (block, port))
        graph.handle_sigint = False  # or Ctrl-C would only make this guess look wrong
        graph.run()
        return block.frames() > block.failed_frames()


def _guesses(
    used: _Reading, raw: np.ndarray, recording: Recording | None
) -> Iterator[tuple[_Reading, str]]:
    """Readings that differ from the one used in one way, each with its advice."""
    bare = recording and not recording.metadata
    if recording:
        advice = "leave out --swap-iq" if used.swap_iq else "give --swap-iq"
        yield replace(used, swap_iq=not used.swap_iq), f"with I and Q swapped: {advice}"
        # cu8 read as ci8, or the reverse, keeps its signs and may decode; but it is far louder.
        for name in sorted(FORMATS, key=lambda name: _loudness(Datatype.parse(name), raw)):
            if (datatype := Datatype.parse(name)) != used.datatype:
                yield replace(used, datatype=datatype), f"as {name}: give --format {name}"
        centre_hz = _centre_hz(used, raw)
        if abs(centre_hz - used.offset_hz) > used.format.max_carrier_offset_hz / 2:
            yield replace(used, offset_hz=centre_hz), f"off centre: give --offset {centre_hz:.0f}"
    for channels in set(range(1, MAX_ANTENNAS + 1)) - {used.channels} if bare else ():
        advice = f"as {counted(channels, 'channel')}: give --rx-antennas {channels}"
        yield replace(used, channels=channels), advice
    for name in built_in_names():
        if name != used.format.name:
            other = replace(used, format=load_profile(name))
            if bare and used.rate == used.format.sample_rate:
                other = replace(other, rate=other.format.sample_rate)
            if bare and used.channels == used.format.tx_antennas:
                other = replace(other, channels=other.format.tx_antennas)
            yield other, f"with another profile: give --profile {name}"


def _loudness(datatype: Datatype, raw: np.ndarray) -> float:
    sizes = abs(datatype.decode(raw.copy()).view(np.float32))
    return float(np.sum(np.fmin(sizes, 1))) / max(len(sizes), 1)


def _centre_hz(used: _Reading, raw: np.ndarray) -> float:
    """The middle of the strongest band as wide as the signal, to 1 kHz."""
    samples = used.datatype.decode(raw.copy())[:: used.channels]
    with np.errstate(all="ignore"):
        rows = np.nan_to_num(samples[: len(samples) // 512 * 512].reshape(-1, 512).astype(complex))
        power = np.sum(abs(np.fft.fft(rows)) ** 2, axis=0)
        hertz = np.fft.fftfreq(512, 1 / used.rate)
        band = abs(hertz) < used.format.symbol_rate / 2
        best = np.argmax(np.fft.ifft(np.fft.fft(power) * np.fft.fft(band)).real)
    return round(hertz[best] * (-1 if used.swap_iq else 1), -3)


def _out_of_range(used: _Reading, raw: np.ndarray, recording: Recording | None) -> list[str]:
    """Where the frames lie, if that is beyond the synchronizer's search."""
    try:
        error_hz = measure_carrier_offset(used.format, used.samples(raw).T)
    except ValueError:  # the recording is too narrow for this profile
        return []
    range_hz = _core.carrier_search_hz(used.format)
    if error_hz is None or abs(error_hz) <= range_hz:
        return []
    size = f"{abs(error_hz) / 1e3:.1f} kHz"
    advice = f"tune the receiver {size} {'higher' if error_hz > 0 else 'lower'}"
    centred = replace(used, offset_hz=round(used.offset_hz + error_hz, -2))
    if recording and centred.decodes(raw):
        advice = f"it decodes off centre: give --offset {centred.offset_hz:.0f}"
    return [
        f"the signal's carrier is {error_hz / 1e3:+.1f} kHz off, and the search for "
        f"{used.format.name} ends at {range_hz / 1e3:g} kHz",
        advice,
    ]


def _observations(survey: Survey, used: _Reading) -> Iterator[str]:
    if survey.implausible > survey.values / 100:
        yield (
            f"{survey.implausible / survey.values:.0%} of the values are NaN, huge or vanishing, "
            f"so the sample format is probably not {used.datatype.name}; see --format"
        )
        return
    if not survey.energy:
        yield "the input is silent: every sample is zero"
        return
    level_db = _decibels(2 * survey.energy / survey.values)
    yield f"the level is {level_db:.1f} dBFS" + ("; raise the gain" if level_db < -70 else "")
    if survey.invalid:
        yield f"{survey.invalid} values are NaN or infinite"
    if survey.saturated > survey.values / 200:
        cause = "lower the gain" + (", or check --format" if used.datatype.kind != "f" else "")
        yield f"{survey.saturated / survey.values:.0%} of the values are saturated; {cause}"


def diagnose(
    survey: Survey,
    format: frame_format,
    recording: Recording | None,
    offset_hz: float,
    swap_iq: bool,
) -> list[str]:
    """Lines for a reception that gave no packet. A radio has no `recording`."""
    if not survey.samples:
        return ["found nothing: no samples came"]
    channels = survey.values // survey.samples // 2
    rate = (recording and recording.sample_rate) or format.sample_rate
    datatype = recording.datatype if recording else CF32
    used = _Reading(format, datatype, channels, rate, offset_hz, swap_iq)
    lines = [
        f"found no {format.name} packet in {survey.samples / rate:.3g} s of {datatype.name} at "
        f"{rate / 1e6:g} MS/s",
        *_observations(survey, used),
    ]
    if container := container_of(survey.head):
        return [lines[0], f"it begins with the header of {container}: give it by its own file name"]
    if survey.samples / rate < format.frame_length / format.symbol_rate:
        lines.append("that is shorter than one frame")
    if survey.energy or survey.implausible:
        raw = survey.excerpt()
        if used.decodes(raw):
            return [*lines, "the engine decodes some frames, so these settings are right"]
        if far_off := _out_of_range(used, raw, recording):
            return lines + far_off
        for reading, advice in _guesses(used, raw, recording):
            if reading.decodes(raw):
                return [*lines, f"it decodes {advice}"]
    return lines
