# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio as one block, for GNU Radio Companion."""

from dataclasses import replace

from gnuradio import gr

from ..otfs_python import frame_format
from . import open_stream
from .settings import RadioError, Settings
from .stream import Stream


class StreamBlock(gr.hier_block2):
    """A Stream's blocks as one."""

    def __init__(self, stream: Stream) -> None:
        ports = gr.io_signature(stream.antennas, stream.antennas, gr.sizeof_gr_complex)
        sides = ports, gr.io_signature(0, 0, 0)
        super().__init__("otfs_radio", *(sides if stream.sends else sides[::-1]))
        self.stream = stream
        stream.connect(self, self)

    def set_gain_db(self, gain_db: float) -> None:
        """A refusal is logged, since an exception in a slider's callback would end the program."""
        try:
            self.stream.set_gain(gain_db)
        except RadioError as error:
            gr.logger("otfs_radio").error(str(error))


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
        settings = Settings(
            radio, device, frequency_hz, gain_db, antenna or None, sample_rate or None, offset_hz
        )
        settings = replace(settings, buffer_s=buffer_s or None)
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
        settings = Settings(
            radio, device, frequency_hz, gain_db, antenna or None, sample_rate or None, offset_hz
        )
        settings = replace(settings, buffer_s=buffer_s or None)
        super().__init__(open_stream(settings, format, False, rx_antennas))
