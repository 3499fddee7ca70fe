# SPDX-License-Identifier: GPL-3.0-or-later
"""A network interface at one end, radios at the other: otfs.station in a flowgraph."""

import logging
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from gnuradio import gr

from .. import _core, radios
from ..blocks.station import station
from ..io.resample import bandwidth_hz
from ..mac.endpoint import DEFAULT_NETWORK
from ..otfs_python import frame_format, zero_filler
from ..profile import load_profile
from .flowgraph import run_graph
from .settings import FileName

# The length of a transfer, where the radio's settings give none. A ping waits for several. USB
# needs longer ones than a socket, or samples are lost whenever the computer is late.
SOCKET_BUFFER_S, HARDWARE_BUFFER_S = 0.002, 0.004

Statistics = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class StationSettings:
    """A field means what the flag of its name does in `gr_otfs link`."""

    tun: str
    addresses: Sequence[str]  # such as ["10.77.0.1/24", "fd77::1/64"]
    profile: FileName = "mobile"
    network: str | int = DEFAULT_NETWORK
    take_turns: bool = False  # they always do if both radios have the same frequency
    mcs: str = "auto"
    rx_antennas: int | None = None  # the default is the profile's transmit antennas
    threads: int = 1
    duration_s: float | None = None


def run_station(
    tx: radios.Settings,
    rx: radios.Settings,
    settings: StationSettings,
    progress: Callable[[Statistics], None] | None = None,
    stop: threading.Event | None = None,
    on_event: Callable[[str], None] | None = None,
) -> Statistics:
    """Carry the interface's packets until Ctrl-C, `stop` or the end of the duration.

    `progress` is called with the statistics several times a second, and the last are returned.
    `on_event` is given sentences such as "link up", which are otherwise logged.
    Raises ValueError for a bad setting, and OSError for an interface or a radio that fails.
    """
    from .tun import open_tun  # it needs a Unix

    format = load_profile(str(settings.profile))
    if settings.mcs != "auto":
        _core.mcs(settings.mcs)  # a mistake is found before a radio is opened
    take_turns = _share_a_frequency(tx, rx, format) or settings.take_turns
    antennas = settings.rx_antennas or format.tx_antennas
    with (
        open_tun(settings.tun, settings.addresses) as interface,
        radios.open_duplex(_prompt(tx), _prompt(rx), format, antennas) as (sink, source),
    ):
        whole_buffers = any(isinstance(block, zero_filler) for block in sink.blocks)
        modem = station(
            format,
            settings.network,
            take_turns,
            settings.mcs,
            live=True,
            buffer_s=sink.buffer_s if whole_buffers else 0,
            rx_antennas=antennas,
            threads=settings.threads,
        )
        layer, graph = modem._link, gr.top_block("gr_otfs link")
        layer.interface, layer.logs_events = interface, False
        sink.connect(graph, modem)
        source.connect(graph, modem)

        def step() -> None:
            sink.check()
            source.check()
            if layer.error:
                raise layer.error
            while layer.events:
                (on_event or logging.getLogger(__name__).warning)(layer.events.popleft())
            if progress:
                progress(modem.statistics())

        def wind_down() -> None:
            sink.end()
            source.end()
            graph.stop()

        blocks = [*sink.blocks, *source.blocks]
        run_graph(graph, blocks, step, wind_down, settings.duration_s, stop=stop)
    layer.close()
    return modem.statistics()


def _prompt(radio: radios.Settings) -> radios.Settings:
    usual_s = SOCKET_BUFFER_S if radios.is_address(radio.name) else HARDWARE_BUFFER_S
    return replace(radio, buffer_s=radio.buffer_s or usual_s, wait_for_peer=False)


def _share_a_frequency(tx: radios.Settings, rx: radios.Settings, format: frame_format) -> bool:
    if radios.is_address(tx.name) and tx.name == rx.name:
        raise ValueError(f"the station would hear only itself at {tx.name}; give two addresses")
    if tx.frequency_hz is None or rx.frequency_hz is None:
        return False
    apart_hz = abs(tx.frequency_hz + tx.offset_hz - rx.frequency_hz - rx.offset_hz)
    width_hz = bandwidth_hz(format)
    if 0 < apart_hz < width_hz:
        raise ValueError(
            f"the frequencies are {apart_hz:g} Hz apart, and the signal is {width_hz:g} Hz wide; "
            "move them apart, or give one --frequency to take turns on"
        )
    return apart_hz == 0
