# SPDX-License-Identifier: GPL-3.0-or-later
"""Any receiver of `gnuradio.otfs.receivers`, as a block with the JCDE receiver's ports."""

import time
from dataclasses import fields
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _core, receivers
from ..csi import Csi
from ..otfs_python import frame_format
from .frame_streams import FrameGatherer, FrameQueue

CSI, STATS = pmt.intern("csi"), pmt.intern("stats")


class published_receiver(gr.basic_block):
    """Joint channel estimation and detection by a published receiver, in Python.

    It takes the synchronizer's frames, a port for each antenna. Output 0 gives LLRs and the
    optional output 1 equalized symbols; `csi` and `stats` carry one message for each frame.
    A frame that the receiver fails on is dropped, logged and counted.

    Args:
        format: the link's frame format
        receiver: a name from `receivers.names()`, such as vbi, dabl, vbem-mp, pbigabp or em-itd
        rx_antennas: the number of inputs
        options: the receiver's own keywords
    """

    def __init__(
        self, format: frame_format, receiver: str = "vbi", rx_antennas: int = 1, **options: Any
    ) -> None:
        algorithm = receivers.create(receiver, format, rx_antennas=rx_antennas, **options)
        if algorithm.needs_truth:
            raise ValueError(
                f"{receiver} is a baseline that is told the truth, which only `gr_otfs sweep` knows"
            )
        outputs = gr.gateway.py_io_signature(1, 2, [np.float32, np.complex64])
        super().__init__("published_receiver", [np.complex64] * rx_antennas, outputs)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_out(CSI)
        self.message_port_register_out(STATS)
        self._format, self._receiver = format, algorithm
        self._gatherer = FrameGatherer(rx_antennas, format.received_length, self._drop)
        self._queues = [FrameQueue(), FrameQueue()]
        self._frames = self._dropped = 0
        self._follows = False  # whether the receiver saw the frame before
        self._log = gr.logger("published_receiver")

    def frames(self) -> int:
        """Frames received."""
        return self._frames

    def dropped_frames(self) -> int:
        """Frames that were malformed, or that the receiver failed on."""
        return self._dropped

    def start(self) -> bool:
        self._gatherer.reset()
        self._queues = [FrameQueue(), FrameQueue()]
        self._receiver.reset()
        self._follows = False
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # Asking for nothing keeps the block alive, after its input ends, until all is sent.
        return [0 if any(self._queues) else 1] * ninputs

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not any(self._queues):
            available, origin = min(map(len, inputs)), self.nitems_read(0)
            window = [port[: min(available, self._format.received_length)] for port in inputs]
            tags = self.get_tags_in_window(0, 0, len(window[0]))
            used, frame = self._gatherer.take(window, tags, origin)
            self.consume_each(used)
            if frame:
                self._receive(*frame, ports=len(outputs))
        for port, output in enumerate(outputs):
            self.produce(port, self._queues[port].send(self, port, output))
        return gr.WORK_CALLED_PRODUCE

    def _drop(self, why: str) -> None:
        self._dropped += 1
        self._follows = False
        if self._dropped & (self._dropped - 1) == 0:  # a flood must not fill the log
            self._log.warn(f"dropped a frame ({self._dropped} so far): {why}")

    def _receive(self, samples: np.ndarray, info: Any, ports: int) -> None:
        began_s = time.thread_time()
        # An exception that left this block would end its thread, and hang the flowgraph.
        try:
            detection = self._detect(samples, info)
            csi = Csi.from_taps(self._format, detection.taps, detection.noise_power)
            stats = _measure(csi, samples) | {"passes": int(detection.iterations)}
            stats |= {key: np.asarray(value).item() for key, value in detection.stats.items()}
            stats["load"] = (
                (time.thread_time() - began_s)
                * self._format.symbol_rate
                / self._format.frame_length
            )
            messages = {CSI: csi.to_message(info), STATS: info}
            for key, value in stats.items():
                messages[STATS] = pmt.dict_add(messages[STATS], pmt.intern(key), pmt.to_pmt(value))
        except Exception as error:
            self._receiver.reset()
            self._drop(f"{type(error).__name__}: {error}")
            return
        self._frames += 1
        self._follows = True
        info = pmt.dict_add(info, pmt.intern("snr_db"), pmt.from_double(stats["snr_db"]))
        for queue, items in zip(
            self._queues[:ports], (detection.llrs, detection.symbols), strict=False
        ):
            queue.put(items, info)
        for port, message in messages.items():
            self.message_port_pub(port, message)

    def _detect(self, samples: np.ndarray, info: Any) -> receivers.Detection:
        names = ("mcs", *(field.name for field in fields(receivers.Timing)))
        found = {name: pmt.dict_ref(info, pmt.intern(name), pmt.PMT_NIL) for name in names}
        keys = {
            name: pmt.to_python(value) for name, value in found.items() if not pmt.is_null(value)
        }
        if "mcs" not in keys:
            raise ValueError("its frame_info has no mcs; feed this block from the synchronizer")
        if not np.isfinite(samples).all():
            raise ValueError("it holds a value that is not finite")
        mcs = _core.mcs(keys.pop("mcs"))
        keys["contiguous"] = self._follows and keys.get("contiguous", False)
        timing = receivers.Timing(**keys) if "time_s" in keys else None
        detection = self._receiver.receive(receivers.Frame(samples, mcs.name, timing=timing))
        count = self._format.data_symbols
        if np.shape(detection.symbols) != (count,) or np.shape(detection.llrs) != (
            count * mcs.bits_per_symbol,
        ):
            raise ValueError("the receiver gave the wrong number of symbols or LLRs")
        results = (detection.symbols, detection.llrs, detection.taps, detection.noise_power)
        if not all(np.isfinite(result).all() for result in results):
            raise ValueError("the receiver gave a value that is not finite")
        return detection


def _measure(csi: Csi, samples: np.ndarray) -> dict[str, float]:
    """The `stats` keys that follow from the channel estimate."""
    noise = max(float(csi.noise_power), 1e-30)
    signal = max(float(np.mean(abs(samples) ** 2)) - noise, 1e-3 * noise)
    profile = np.sum(abs(csi.taps) ** 2, axis=(0, 1, 3)) + 1e-30
    delay_variance = np.cov(np.arange(len(profile)), aweights=profile, bias=True)
    # A Doppler spectrum of RMS width w decorrelates by 2 (pi w t)^2 over a short time t.
    later, earlier = csi.taps[..., 1:], csi.taps[..., :-1]
    norms = np.linalg.norm(later) * np.linalg.norm(earlier)
    lost = max(1 - abs(np.vdot(earlier, later)) / norms, 0) if norms else 0
    return {
        "snr_db": float(10 * np.log10(signal / noise)),
        "delay_spread_s": float(np.sqrt(delay_variance) * csi.tap_spacing_s),
        "doppler_spread_hz": float(np.sqrt(lost / 2) / (np.pi * csi.step_s)),
    }
