# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs demo --link: two stations ping each other through simulated channels."""

import statistics
import time

from ..link.demo import DemoSettings
from ..link.station_demo import Answer, SimulatedLink
from ..mac.readings import readings

PROFILE = "mobile"
SNR_STEPS_DB = (0, 12, -12)  # from the SNR asked for
PINGS_IN_A_STEP, INTERVAL_S = 6, 0.25
PATIENCE_S = 10  # it is that long only for the sake of a busy machine


def run(settings: DemoSettings) -> int:
    snr_db, speed_kmh = settings.snr_db, settings.speed_kmh
    print(
        f"Two stations with the {PROFILE} profile, over EVA at {speed_kmh:g} km/h. One pings the "
        "other.\nThey are told nothing of the channel, and each chooses its own MCS.",
        flush=True,
    )
    answers: list[Answer] = []
    with SimulatedLink(PROFILE, snr_db, settings.doppler_hz, settings.seed) as link:
        if not link.wait_until_up(PATIENCE_S):
            print(f"The stations do not hear each other at {snr_db:g} dB; try a higher --snr-db.")
            return 1
        for step_db in SNR_STEPS_DB:
            link.set_snr_db(snr_db + step_db)
            print(f"\nThe SNR is now {snr_db + step_db:g} dB.", flush=True)
            for _ in range(PINGS_IN_A_STEP):
                time.sleep(INTERVAL_S)
                answers.append(link.ping(PATIENCE_S))
                print(_line(answers[-1]), flush=True)
                if answers[-1].round_trip_s is None:
                    break
    times_s = [answer.round_trip_s for answer in answers if answer.round_trip_s is not None]
    median = f", in a median of {1e3 * statistics.median(times_s):.1f} ms" if times_s else ""
    print(f"\n{len(times_s)} of {len(answers)} pings answered{median}.")
    return int(len(times_s) < len(answers))


def _line(answer: Answer) -> str:
    took = "no answer" if answer.round_trip_s is None else f"{1e3 * answer.round_trip_s:6.1f} ms"
    sent, heard = (readings(answer.statistics[side]) for side in ("tx", "rx"))
    return (
        f"ping {answer.number:2}  {took}   SNR {sent['SNR']:>7}  {sent['MCS']:<13}  "
        f"frames resent: {sent['Frames resent']} out, {heard['Frames resent']} back"
    )
