# SPDX-License-Identifier: GPL-3.0-or-later
"""How a complex sample is stored. Integers are scaled so that full scale is 1."""

import re
from dataclasses import dataclass

import numpy as np

from .text import suggest

# What UHD, SoapySDR, rtl_sdr, GNU Radio and NumPy call them.
ALIASES = {
    **dict.fromkeys(("fc32", "cfile", "complex64"), "cf32"),
    **dict.fromkeys(("fc64", "complex128"), "cf64"),
    **dict.fromkeys(("sc16", "cs16"), "ci16"),
    **dict.fromkeys(("sc8", "cs8"), "ci8"),
}
_NAME = re.compile(r"c(f32|f64|i32|i24|i16|u32|u16|i8|u8)(_le|_be)?")
_COMMON = ("cf32", "cf64", "ci32", "ci16", "ci8", "cu32", "cu16", "cu8")


@dataclass(frozen=True)
class Datatype:
    """One of SigMF's complex datatypes, or WAV's 24-bit integers."""

    kind: str  # f, i or u
    bits: int  # of I, and of Q
    big_endian: bool = False

    @classmethod
    def parse(cls, name: str) -> "Datatype":
        """From a name such as `ci16`, `ci16_be` or `sc16`. The default is little-endian."""
        plain = name.strip().lower()
        match = _NAME.fullmatch(ALIASES.get(plain, plain))
        if match and match[1] != "i24":
            bits = int(match[1][1:])
            return cls(match[1][0], bits, match[2] == "_be" and bits > 8)
        if _NAME.fullmatch("c" + plain[1:]) and plain[0] == "r":
            raise ValueError(f"{name!r} is real-valued, and the link needs complex I/Q samples")
        raise ValueError(f"unknown sample format {name!r}; {suggest(plain, _COMMON)}")

    @property
    def name(self) -> str:
        """The short name, as `--format` takes it."""
        return f"c{self.kind}{self.bits}{'_be' if self.big_endian else ''}"

    @property
    def sigmf_name(self) -> str:
        return self.name + ("" if self.big_endian or self.bits == 8 else "_le")

    @property
    def size(self) -> int:
        """Bytes in a complex sample."""
        return self.bits // 4

    @property
    def _component(self) -> np.dtype:
        return np.dtype(f"{'>' if self.big_endian else '<'}{self.kind}{self.bits // 8}")

    def decode(self, data: np.ndarray) -> np.ndarray:
        """Bytes to complex64. A last, partial sample is left out; cf32 is not copied."""
        data = data[: len(data) - len(data) % self.size]
        if self.bits == 24:
            padded = np.zeros((len(data) // 3, 4), np.uint8)
            padded[:, 1:] = data.reshape(-1, 3)
            return Datatype("i", 32).decode(padded.ravel())
        with np.errstate(all="ignore"):
            values = data.view(self._component).astype(np.float32, copy=False)
        if self.kind != "f":
            values *= np.float32(2.0 ** (1 - self.bits))
        if self.kind == "u":
            values -= 1
        return values.view(np.complex64)

    def encode(self, samples: np.ndarray) -> np.ndarray:
        """Complex samples to bytes. Integers are rounded, and saturate."""
        values = np.ascontiguousarray(samples, np.complex64).ravel().view(np.float32)
        if self.kind != "f":
            half = 2.0 ** (self.bits - 1)
            values = np.nan_to_num(values.astype(float if self.bits > 16 else np.float32))
            values = np.rint(np.clip(values, -1, 1 - 1 / half) * half) + half * (self.kind == "u")
        return values.astype(self._component, copy=False).view(np.uint8)


CF32 = Datatype("f", 32)
