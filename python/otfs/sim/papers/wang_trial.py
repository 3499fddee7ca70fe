# SPDX-License-Identifier: GPL-3.0-or-later
"""Section V of Wang et al.: the frames, the channel and the receivers."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from ...patterns import Layout, embedded
from ...receivers.common.cyclic import CyclicFrame, CyclicModel
from ...receivers.common.detectors import message_passing
from ...receivers.common.omp import omp
from ...receivers.common.sbl import sbl
from ...receivers.wang.baselines import strongest_paths
from ...receivers.wang.joint import data_aided_vbi, update_symbols
from ...receivers.wang.vbi import vbi
from ..experiment import Scores
from .cyclic_trial import Draw, gaussian

MAX_DELAY = MAX_DOPPLER = 3


@cache
def guarded_frame(
    size: int, rows: int, columns: int, biorthogonal: bool = False, power_db: float = 0
) -> CyclicFrame:
    """Figure 2. The pilots are as strong as data symbols, unless `power_db` raises them."""
    layout = Layout((1, 1, size, size), MAX_DELAY, MAX_DELAY + 1, MAX_DOPPLER)
    pattern = embedded.build(layout, rows, columns, power_db=power_db)
    model = CyclicModel((size, size), MAX_DELAY, MAX_DOPPLER, biorthogonal)
    region = model.atoms(pattern.known).any(axis=0)
    return CyclicFrame(model, pattern.known, pattern.data_amplitude, region)


def trial(settings: dict[str, Any], rng: np.random.Generator) -> dict[str, Callable[[], Scores]]:
    """Equal-power Rayleigh paths in distinct bins, QPSK, and the SNR of a data symbol."""
    size, paths = settings["size"], settings.get("paths", 4)
    make_frame = partial(guarded_frame, size, biorthogonal=settings.get("biorthogonal", False))
    frame = make_frame(2, settings.get("columns", 2))
    gains = np.zeros(frame.model.size, complex)
    gains[rng.choice(len(gains), paths, replace=False)] = gaussian(rng, paths) / paths**0.5
    draw = Draw.make(rng, gains, size * size, settings["snr_db"], "qpsk-1/2")
    observation = draw.observe(frame)
    equations = observation.pilot_equations()
    from_pilots = cache(lambda: vbi(equations))

    def impulse(power_db: float) -> Scores:
        lone = draw.observe(make_frame(1, 1, power_db=power_db))
        return draw.nmse(strongest_paths(lone.pilot_equations(), paths))

    def data_aided(gaussian_prior: bool) -> Scores:
        detect = partial(update_symbols, gaussian=gaussian_prior)
        fit, seen, _ = data_aided_vbi(observation, from_pilots(), detect)
        return {**draw.nmse(fit), **draw.ber(frame, seen)}

    known = partial(draw.known_channel, frame)
    receivers: dict[str, Callable[[], Scores]] = {
        "impulse": lambda: impulse(0),
        "impulse, equal energy": lambda: impulse(10 * np.log10(np.count_nonzero(frame.known))),
        "OMP": lambda: draw.nmse(omp(equations, max_atoms=paths, threshold=0)),
        "EM": lambda: draw.nmse(sbl(equations, iterations=125, tolerance=1e-5**0.5)),
        "pilot VBI": lambda: draw.nmse(from_pilots()),
        "data-aided VBI": lambda: data_aided(False),
        "Gaussian prior": lambda: data_aided(True),
        "all known": lambda: draw.nmse(vbi(observation.frame_equations(draw.symbols(frame), None))),
        "VBI, MP": lambda: draw.ber(
            frame, message_passing(observation.channel(from_pilots()), draw.points)
        ),
        "known channel, MP": lambda: draw.ber(frame, message_passing(known(), draw.points)),
        "known channel, q(x)": lambda: draw.ber(frame, update_symbols(known(), draw.points)),
    }
    return {name: receivers[name] for name in settings.get("receivers", receivers)}
