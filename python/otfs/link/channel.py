# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples from a file, a pipe or a ZeroMQ address, through a channel, to another."""

import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import radios
from ..amplifier_table import choose_amplifier
from ..channel_table import load_channel_table
from ..io import files
from ..io.datatypes import CF32, Datatype
from ..io.recording import Recording, SampleReader
from ..io.text import counted
from ..otfs_python import frame_format
from . import channel_input, labels
from .channel_labels import metadata_after
from .channel_script import Change, Outage, ScriptedChannel
from .flowgraph import stop_requests
from .settings import MAX_ANTENNAS, FileName

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ChannelSettings:
    """None takes a recording's own value, or else the profile's."""

    channel: FileName = "none"  # a named profile, or a table of paths
    options: Mapping[str, Any] = field(default_factory=dict)  # further keywords of otfs.channel
    changes: Sequence[Change] = ()  # (time in seconds, setting, new value)
    outages: Sequence[Outage] = ()  # (start, length) in seconds
    profile: FileName | None = None  # of the waveform, for its rates and transmit antennas
    sample_rate: float | None = None
    sample_format: str | None = None
    output_format: str | None = None  # the default is the output's suffix, or as the input
    duration_s: float | None = None  # stop after this much input


@dataclass
class ChannelReport:
    sample_rate: float
    rx_antennas: int
    output_format: str
    input_samples: int = 0
    output_samples: int = 0
    saturated_samples: int = 0  # beyond the full scale of an integer format
    unheard_samples: int = 0  # that came while no ZeroMQ receiver was connected


def apply_channel(
    source: FileName,
    to: FileName,
    settings: ChannelSettings | None = None,
    progress: Callable[[ChannelReport], None] | None = None,
    stop: threading.Event | None = None,
) -> ChannelReport:
    """Pass the samples of `source` through a channel, in flat memory. `-` is stdin or stdout.

    A ZeroMQ source is connected to, and a ZeroMQ output is bound. Ctrl-C or `stop` ends a stream
    and keeps what came; it abandons a file, with KeyboardInterrupt.
    """
    source, to, settings = os.fspath(source), os.fspath(to), settings or ChannelSettings()
    recording = _find(source, to, settings)
    format = labels.format_for(recording, settings.profile)
    rate = settings.sample_rate or recording.sample_rate or format.sample_rate
    options = _options(recording, format, rate, settings)
    channel = ScriptedChannel(rate, options, settings.changes, settings.outages)
    datatype = _output_datatype(recording, to, settings)
    report = ChannelReport(rate, options["rx_antennas"], datatype.name)
    metadata = (
        _metadata(recording, format, datatype, rate, options, settings)
        if files.is_sigmf(to)
        else {}
    )
    is_live = radios.is_address(source)
    most_samples = sys.maxsize if settings.duration_s is None else round(settings.duration_s * rate)

    with ExitStack() as stack:
        stopped = stack.enter_context(stop_requests(stop))
        write = stack.enter_context(_output(to, datatype, metadata, report, is_live, stopped))
        reader = stack.enter_context(SampleReader(recording))
        chunks = channel_input.chunks_of(reader, most_samples, stopped)
        power = channel_input.DEFAULT_POWER
        if not is_live and not options.get("signal_power"):
            power, chunks = channel_input.preview_power(chunks, reader.channels, reader.is_pipe)
        channel.model.assume_signal_power(power)
        for chunk in chunks:
            if len(chunk):
                write(channel.process(chunk))
            report.input_samples = channel.input_samples
            if progress:
                progress(report)
        if stopped() and not reader.is_pipe and not radios.is_address(to):
            raise KeyboardInterrupt
        if not report.input_samples and not stopped():
            raise ValueError(f"{recording.name} holds no samples")
        write(channel.flush())
        if radios.is_address(to):
            # The receiver looks a little past the end of a frame before it lets go of it.
            tail = round(2 * format.frame_length * rate / format.symbol_rate) + (1 << 14)
            write(channel.process(np.zeros((tail, reader.channels), np.complex64)))
    if reader.truncated and reader.samples < most_samples and not stopped():
        _log.warning(f"{recording.name} is cut short")
    if report.saturated_samples:
        _log.warning(
            f"{report.saturated_samples} samples were past the full scale of {datatype.name}; "
            "lower --output-gain, or write cf32"
        )
    return report


def _find(source: str, to: str, settings: ChannelSettings) -> Recording:
    if source == "-" and sys.stdin.isatty():
        raise ValueError("stdin is a terminal; pipe samples into it, or name a file")
    if to == "-" and sys.stdout.isatty():
        raise ValueError("samples are not for a terminal; send stdout to a file or a pipe")
    if settings.duration_s is not None and not 0 < settings.duration_s <= 1e9:
        raise ValueError(f"duration_s is {settings.duration_s}; it must be over 0, and at most 1e9")
    if radios.is_address(source):
        from ..radios import zeromq

        if source == to:
            raise ValueError(f"{to} is both the input and the output; give the output another")
        return zeromq.recording(source, files.datatype_of("", settings.sample_format))
    recording = files.find_recording(source, settings.sample_format)
    if not radios.is_address(to):
        stem, suffix = os.path.splitext(to)
        is_pair = suffix.lower() in (".sigmf-meta", ".sigmf-data")
        written = [f"{stem}.sigmf-meta", f"{stem}.sigmf-data"] if is_pair else [to]
        files.check_distinct([source, recording.path, recording.meta_path], written)
    return recording


def _options(
    recording: Recording, format: frame_format, rate: float, settings: ChannelSettings
) -> dict[str, Any]:
    """The keywords of the channel's model."""
    options = dict(settings.options)
    antennas = options.setdefault("tx_antennas", recording.channels or format.tx_antennas)
    if recording.channels and recording.channels != min(antennas, MAX_ANTENNAS):
        limit = (
            f"there can be {MAX_ANTENNAS}" if antennas > MAX_ANTENNAS else "leave out --tx-antennas"
        )
        have = counted(recording.channels, "channel")
        raise ValueError(f"{recording.name} has {have}, each for a transmit antenna; {limit}")
    recording.channels = antennas
    options.setdefault("rx_antennas", antennas)
    if "samples_per_symbol" not in options:
        has_noise = "snr_db" in [*options, *(key for _, key, _ in settings.changes)]
        if rate < format.symbol_rate and has_noise:
            raise ValueError(
                f"{rate:g} samples a second are too few for the {format.name} profile, whose "
                "symbol rate the SNR refers to; give --profile or --samples-per-symbol"
            )
        options["samples_per_symbol"] = max(rate / format.symbol_rate, 1)
    name = os.fspath(settings.channel)
    if "." in name:  # no profile has a dot in its name
        fading = {key: options[key] for key in ("doppler_hz", "rays", "seed") if key in options}
        options["paths"] = [*options.get("paths", ()), *load_channel_table(name, **fading)]
    elif name.lower() != "none":
        options["profile"] = name
    elif options.get("doppler_hz") and "profile" not in options:
        raise ValueError("a Doppler shift needs a fading channel; give --channel, such as EVA")
    if isinstance(options.get("amplifier"), str | os.PathLike):
        options["amplifier"] = choose_amplifier(options["amplifier"])
    return options


def _output_datatype(recording: Recording, to: str, settings: ChannelSettings) -> Datatype:
    if settings.output_format:
        return Datatype.parse(settings.output_format)
    try:
        return Datatype.parse(os.path.splitext(to)[1][1:])
    except ValueError:
        pass
    # Bare samples cannot say what they are, so they differ from cf32 only when that was asked for.
    kept = settings.sample_format or files.is_sigmf(to)
    return recording.datatype if kept and recording.datatype.bits != 24 else CF32


def _metadata(
    recording: Recording,
    format: frame_format,
    datatype: Datatype,
    rate: float,
    options: Mapping[str, Any],
    settings: ChannelSettings,
) -> dict[str, Any]:
    changing = {key for _, key, _ in settings.changes}
    changing |= {key for key in ("satellite", "carrier_drift_hz_per_s") if options.get(key)}
    offsets = {"satellite", "carrier_drift_hz_per_s", "carrier_offset_hz", "clock_offset_ppm"}
    applied = {**options, "changes": settings.changes, "outages": settings.outages}
    metadata = metadata_after(recording, datatype, rate, applied, not changing & offsets)
    if settings.profile:
        metadata["global"] |= labels.profile_fields(format, settings.profile)
    return metadata


@contextmanager
def _output(
    to: str,
    datatype: Datatype,
    metadata: dict[str, Any],
    report: ChannelReport,
    is_live: bool,
    stopped: Callable[[], bool],
) -> Iterator[Callable[[np.ndarray], None]]:
    """Gives a function that writes samples [sample, antenna] at once."""

    def encode(samples: np.ndarray) -> np.ndarray:
        report.output_samples += len(samples)
        if datatype.kind != "f":
            over = np.maximum(abs(samples.real), abs(samples.imag)) > 1
            report.saturated_samples += int(over.any(axis=1).sum())
        return datatype.encode(samples).reshape(-1, datatype.size * report.rx_antennas)

    if not radios.is_address(to):
        with files.create_recording(to, metadata) as file:

            def write(samples: np.ndarray) -> None:
                file.write(encode(samples).ravel().data)
                file.flush()

            yield write
        return

    from ..radios.zeromq_relay import relay

    with relay(to, None if is_live else report.sample_rate, stopped) as sender:

        def send(samples: np.ndarray) -> None:
            sender.send(encode(samples))
            report.unheard_samples = sender.unheard_samples

        # A transmitter starts when it is connected to, so the ends may be started in any order.
        sender.wait_for_receiver()
        yield send
