# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio as one block, for GNU Radio Companion."""

from dataclasses import replace

from gnuradio import blocks, gr

from .. import _core
from ..otfs_python import frame_format
from . import open_stream
from .settings import RadioError, Settings
from .stream import Stream
from .watchdog import Watchdog


class StreamBlock(gr.hier_block2):
    """A Stream's blocks as one. If the radio goes away, that is logged."""

    def __init__(self, stream: Stream) -> None:
        ports = gr.io_signature(stream.antennas, stream.antennas, gr.sizeof_gr_complex)
        sides = ports, gr.io_signature(0, 0, 0)
        super().__init__("otfs_radio", *(sides if stream.sends else sides[::-1]))
        self.stream = stream
        stream.connect(self, self)
        self._watchdog = Watchdog(stream)
        self.connect(self._watchdog.witness, blocks.null_sink(gr.sizeof_char))
        _core.keep_alive(self.to_basic_block(), self._watchdog)  # which owns the stream

    @property
    def error(self) -> Exception | None:
        """Why the radio stopped while the flowgraph ran, if it did."""
        return self._watchdog.error

    def set_gain_db(self, gain_db: float) -> None:
        """A refusal is logged, since an exception in a slider's callback would end the program."""
        try:
            self.stream.set_gain(gain_db)
        except RadioError as error:
            gr.logger("otfs_radio").error(str(error))


def _with_given(settings: Settings, antenna: str, sample_rate: float, buffer_s: float) -> Settings:
    """In GRC an empty field, or 0, stands for the default."""
    return replace(
        settings,
        antenna=antenna or None,
        sample_rate=sample_rate or None,
        buffer_s=buffer_s or None,
    )


class radio_sink(StreamBlock):
    """Sends a transmitter's bursts through a USRP, a PlutoSDR, a SoapySDR radio or ZeroMQ.

    In: samples at format.sample_rate, on a port for each transmit antenna.
    The radio is tuned and read back here, and RadioError is raised if it refuses a setting. If it
    lacks the format's rate, the block picks one that it has and resamples. The arguments are those
    of radios.Settings; a sample_rate or buffer_s of 0, or an empty antenna, takes the default.
    """

    def __init__(
        self,
        format: frame_format,
        radio: str,
        device: str = "",
        frequency_hz: float = 0,
        gain_db: float | None = None,
        antenna: str = "",
        sample_rate: float = 0,
        offset_hz: float = 0,
        buffer_s: float = 0,
    ) -> None:
        tuned = Settings(radio, device, frequency_hz, gain_db, offset_hz=offset_hz)
        settings = _with_given(tuned, antenna, sample_rate, buffer_s)
        super().__init__(open_stream(settings, format, True, format.tx_antennas))


class radio_source(StreamBlock):
    """Receives through a USRP, a PlutoSDR, a SoapySDR radio or ZeroMQ, with manual gain.

    Out: samples at format.sample_rate, on a port for each of rx_antennas.
    The other arguments are those of radio_sink.
    """

    def __init__(
        self,
        format: frame_format,
        radio: str,
        device: str = "",
        frequency_hz: float = 0,
        gain_db: float | None = None,
        antenna: str = "",
        sample_rate: float = 0,
        offset_hz: float = 0,
        rx_antennas: int = 1,
        buffer_s: float = 0,
    ) -> None:
        tuned = Settings(radio, device, frequency_hz, gain_db, offset_hz=offset_hz)
        settings = _with_given(tuned, antenna, sample_rate, buffer_s)
        super().__init__(open_stream(settings, format, False, rx_antennas))
