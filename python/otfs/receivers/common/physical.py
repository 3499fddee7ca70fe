# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame from the synchronizer, as an `Observation`."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from ... import _core
from ...otfs_python import frame_format
from ..base import Detection, Frame, Receiver, Truth
from ..decoder import Decoder
from .detectors import Likelihoods
from .dictionary import MAX_TABLE, Dictionary
from .frame import FrameModel
from .graph import NEGLIGIBLE, SymbolGraph, read_offset
from .lmmse import BandedLmmse, Equalizer
from .memory import MIN_NOISE, Refit, Support
from .observation import Channel, Observation
from .regression import NormalEquations
from .sbl import SparseFit, update_prior
from .symbols import constellation, llrs
from .taps import apply_taps

NOISE_STEP_DB = 2  # the pilots are weighed for a noise power so rounded; frames then share the work


def checked_passes(max_passes: int) -> int:
    if max_passes not in range(1, 1001):
        raise ValueError(f"max_passes is {max_passes}; give a whole number from 1 to 1000")
    return max_passes


def _check_pilots(model: FrameModel) -> None:
    """One estimate serves the whole frame, so the pilots must sample the fading all through it."""
    format, power = model.format, np.sum(abs(model.pilots("qpsk-1/2")) ** 2, axis=0)
    if not format.known.any():
        raise ValueError("the format has no pilots to estimate the channel from; add a pattern")
    gap = np.diff(np.flatnonzero(power > 1e-4), append=format.frame_length).max()
    cycles = gap * format.max_doppler_hz / format.symbol_rate
    if cycles > 0.5:
        raise ValueError(
            f"this format has {gap} symbols in a row with no pilot, in which a path can turn by "
            f"{cycles:.1f} cycles; use a receiver that tracks it: em-itd or the engine"
        )


class PilotRegion:
    """Where the pilots can be seen: in the preamble, and in cells of the received grids."""

    def __init__(self, model: FrameModel, dictionary: Dictionary, mcs: str) -> None:
        self._model, self._dictionary, self._mcs = model, dictionary, mcs
        atoms = dictionary.atoms(model.pilots(mcs))
        self.quiet = self._find_quiet(atoms[:, self._preamble])
        atoms = self.transform(atoms)
        # The data's share of each place, averaged over the atoms and two arbitrary frames.
        frames = _core.gold_symbols(1, 2 * len(model.data_cells)).reshape(2, -1)
        powers = (abs(self.transform(dictionary.atoms(model.spread(x)))) ** 2 for x in frames)
        leak = np.mean([power.mean(axis=0) for power in powers], axis=0)
        worth = np.mean(abs(atoms) ** 2, axis=0) * model.interior / (leak + 0.01)
        order = np.argsort(-worth)
        self.places = order[: np.searchsorted(np.cumsum(worth[order]), 0.998 * worth.sum()) + 1]
        self.atoms, self.leak = atoms[:, self.places], leak[self.places]
        self._weighting = lru_cache(maxsize=16)(self._find_weighting)

    def _find_weighting(self, step: int, balanced: bool) -> tuple[np.ndarray, np.ndarray, float]:
        """At one step of the noise power: the places' weights, the Gram matrix and the count."""
        noise_power = 10 ** (step * NOISE_STEP_DB / 10)
        weights, trust = noise_power / (noise_power + self.leak), np.ones(len(self.leak))
        if balanced:
            early = self.places < self._model.format.preamble_length
            worth = weights * np.mean(abs(self.atoms) ** 2, axis=0)
            if worth[~early].any():
                trust[early] = min(worth[~early].sum() / worth[early].sum(), 1)
        gram = NormalEquations.from_atoms(self.atoms, weights, weights * trust).gram
        return weights * trust, gram, trust.sum()

    def equations(self, samples: np.ndarray, noise_power: float, balanced: bool) -> NormalEquations:
        """`Observation.pilot_equations`, for samples [R, n]."""
        step = round(10 * np.log10(noise_power) / NOISE_STEP_DB)
        weights, gram, count = self._weighting(step, balanced)
        seen = self.transform(samples)[:, self.places]
        correlation = (self.atoms @ (seen.conj() * weights).T).conj()
        return NormalEquations(gram, correlation, np.vdot(seen, seen * weights).real, count)

    @cached_property
    def whole_gram(self) -> np.ndarray:
        """Of the pilots over the whole frame, for when the data has been cancelled."""
        return self._dictionary.gram(self._model.pilots(self._mcs), self._model.interior)

    @property
    def _preamble(self) -> slice:
        format = self._model.format
        return slice(format.channel_taps - 1, min(format.preamble_length, 320))

    @staticmethod
    def _find_quiet(atoms: np.ndarray) -> np.ndarray:
        """Orthonormal directions [samples, count] in the preamble that the atoms barely reach."""
        powers, directions = np.linalg.eigh(atoms.conj().T @ atoms)
        return directions[:, : max(np.count_nonzero(powers < 1e-4 * powers.mean()), 16)]

    def noise_power(self, samples: np.ndarray) -> float:
        """From what no channel could make of the preamble."""
        return float(np.mean(abs(samples[:, self._preamble] @ self.quiet) ** 2))

    def transform(self, signals: np.ndarray) -> np.ndarray:
        """[..., n] with the slots replaced by their grids, which is unitary."""
        model, (_, blocks, slots, rows) = self._model, self._model.amplitude.shape
        times = model.slot_starts.reshape(blocks, slots, 1) + read_offset(model) + np.arange(rows)
        result = signals.astype(complex)
        result[..., times] = model.from_slots(signals[..., times])
        return result


@dataclass(frozen=True)
class TapChannel(Channel):
    """A channel estimate as taps [R, T, L, n]."""

    observation: "PhysicalObservation"
    taps: np.ndarray
    noise_power: float
    error_power: np.ndarray | float = 0.0  # [n], which the taps' error adds to each sample
    negligible: float = NEGLIGIBLE  # of the noise power: a weaker entry is left out of the graph

    def equalizer(self) -> Equalizer:
        seen, noise = self.observation, max(self.noise_power, MIN_NOISE) + self.error_power
        return seen.receiver.lmmse.prepare(seen.samples, self.taps, noise, seen.mcs)

    def graph(self) -> tuple[sparse.csr_matrix, np.ndarray]:
        seen, noise = self.observation, max(self.noise_power, MIN_NOISE) + self.error_power
        pilots = apply_taps(self.taps, seen.model.pilots(seen.mcs))
        # Superimposed pilots are strong in few cells. Told nothing of the error there, the detector
        # would explain it with wrong symbols, and these would then confirm the wrong channel.
        excess = 0 if seen.truth else max(np.mean(noise) - seen.noise_power, 0)
        total = noise + seen.model.neighbours(self.taps)
        return seen.receiver.graph.build(
            seen.samples - pilots, self.taps, total, pilots * np.sqrt(2 * excess), self.negligible
        )


class PhysicalObservation(Observation):
    """`samples` [R, n] are the frame's divided by `scale`, to unit power."""

    model: FrameModel
    mcs: str
    samples: np.ndarray
    truth: Truth | None  # for baselines alone

    def __init__(self, receiver: "PhysicalReceiver", frame: Frame) -> None:
        self.receiver, self.model, self.mcs = receiver, receiver.model, frame.mcs
        self.frame = frame
        self.truth = frame.truth if receiver.needs_truth else None
        self.points = constellation(frame.mcs)
        samples, shape = (
            np.asarray(frame.samples, complex),
            (receiver.rx_antennas, self.model.length),
        )
        if samples.shape != shape:
            raise ValueError(f"the frame's samples have shape {samples.shape} and need {shape}")
        self.scale = float(np.sqrt(np.vdot(samples, samples).real / samples.size))
        if not 0 < self.scale < np.inf:
            raise ValueError("the frame is silent, or holds a value that is not finite")
        self.samples = samples / self.scale

    @property
    def decoder(self) -> Decoder:
        return self.receiver.decoder

    @cached_property
    def noise_power(self) -> float:
        """A first estimate, which needs no channel."""
        return max(self.receiver.pilot_region(self.mcs).noise_power(self.samples), MIN_NOISE)

    def weights(self, variance: np.ndarray | float) -> np.ndarray:
        """[n]: the noise over noise plus data, for symbols of the given variance."""
        unknown = self.model.sent_variance(variance).mean(axis=0)
        reach = np.ones(self.model.format.channel_taps)
        leak = np.convolve(unknown, reach / len(reach))[: len(unknown)]
        return self.model.interior * self.noise_power / (self.noise_power + leak)

    def pilot_equations(self, balanced: bool = False) -> NormalEquations:
        region = self.receiver.pilot_region(self.mcs)
        return region.equations(self.samples, self.noise_power, balanced)

    def cancelled_equations(self, fit: SparseFit, mean: np.ndarray) -> NormalEquations:
        model, dictionary = self.model, self.receiver.dictionary
        rest = self.samples - apply_taps(dictionary.taps(fit.mean), model.spread(mean))
        rest *= model.interior
        return NormalEquations(
            self.receiver.pilot_region(self.mcs).whole_gram,
            dictionary.correlate(model.pilots(self.mcs), rest),
            np.vdot(rest, rest).real,
            model.interior.sum(),
        )

    def frame_equations(self, mean: np.ndarray, variance: np.ndarray | None) -> NormalEquations:
        model, sent = self.model, self.model.sent(mean, self.mcs)
        spread = None if variance is None else model.sent_variance(variance)
        return self.receiver.dictionary.equations(sent, self.samples, model.interior, spread)

    def channel(self, fit: SparseFit) -> TapChannel:
        dictionary = self.receiver.dictionary
        power = abs(self.model.pilots(self.mcs)) ** 2 + self.receiver.data_power
        error = apply_taps(dictionary.tap_variance(fit.covariance)[None], power)[0]
        noise = max(fit.noise_power, self.noise_power)
        return TapChannel(self, dictionary.taps(fit.mean), noise, error)

    def refit(self, fit: SparseFit, payload: bytes) -> Refit:
        """The channel from the decoded frame, in the strong atoms of `fit`."""
        powers = update_prior(fit.mean, fit.covariance)
        support = Support.of(self.receiver.dictionary, powers, self.noise_power, self.mcs)
        sent = self.model.sent(self.decoder.encode(payload), self.mcs)
        return support.refit(sent, self.samples, self.model.interior)


class PhysicalReceiver(Receiver):
    """The base of receivers that work on an `Observation`. It holds what a format's frames share.
    The parts are built on first use; `require` builds them at once, to refuse a format early."""

    def __init__(
        self,
        format: frame_format,
        rx_antennas: int = 1,
        oversampling: float = 2,
        decoder: str = "stop",
    ) -> None:
        super().__init__(format, rx_antennas)
        self.decoder = Decoder(format, decoder)
        if not 1 <= rx_antennas <= 4:
            raise ValueError(f"rx_antennas is {rx_antennas}; it must be from 1 to 4")
        self.model, self._oversampling = FrameModel(format), oversampling
        self.data_power = self.model.sent_variance()
        self.pilot_region = lru_cache(maxsize=2)(
            lambda mcs: PilotRegion(self.model, self.dictionary, mcs)
        )

    def require(self, *parts: str) -> None:
        """Any of `dictionary`, `lmmse` and `graph`."""
        for part in parts:
            getattr(self, part)

    @cached_property
    def dictionary(self) -> Dictionary:
        _check_pilots(self.model)
        dictionary = Dictionary.for_format(self.format, self._oversampling)
        if dictionary.size * dictionary.length > MAX_TABLE // 2:
            raise ValueError(
                f"the dictionary has {dictionary.size} atoms of {dictionary.length} samples, past "
                f"the limit of {MAX_TABLE // 2} values; lower max_doppler_hz or shorten the frame"
            )
        return dictionary

    @cached_property
    def lmmse(self) -> BandedLmmse:
        return BandedLmmse(self.model)

    @cached_property
    def graph(self) -> SymbolGraph:
        return SymbolGraph(self.model, self.rx_antennas)

    @abstractmethod
    def solve(self, observation: PhysicalObservation) -> tuple[TapChannel, Likelihoods, int]:
        """The last channel estimate, the symbols, and the passes made."""

    def receive(self, frame: Frame) -> Detection:
        observation = PhysicalObservation(self, frame)
        self.decoder.begin(frame)
        channel, seen, passes = self.solve(observation)
        return Detection(
            seen.estimates,
            llrs(seen.estimates, seen.variances, frame.mcs),
            channel.taps * observation.scale,
            passes,
            channel.noise_power * observation.scale**2,
            payload=self.decoder.payload,
        )
