#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure `gr_otfs link` with ping and iperf3, for the table in docs/network.md. Run it as root.

The two stations run in network namespaces of their own, over live fading channels. Each row takes
10 to 30 s, and needs a quiet machine.
"""

import argparse
import json
import math
import re
import signal
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path

from gnuradio import otfs
from gnuradio.otfs.link.description import describe

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
from command_line import wait_until
from two_stations import IPV4, TwoStations, why_no_namespace

WARM_UP_S = 2  # of each download, which does not count
EVENT_S = 5  # when the channel changes, by its own clock
HANDSHAKE_S = 0.3  # the most by which that clock is ahead of the link's coming up
OUTAGE_S = 3
args = argparse.Namespace()


def network(*channel: object, profile: str = "pluto", one_frequency: bool = False) -> TwoStations:
    fading = ["--channel", args.channel, "--doppler", args.doppler, "--snr", args.snr, *channel]
    return TwoStations(fading, profile, one_frequency, args.flags.split())


class Ping:
    def __init__(self, net: TwoStations, side: int = 0, interval_s: float = 0.053) -> None:
        command = ["ping", "-D", "-i", interval_s, IPV4[1 - side]]
        self._log = net.folder / f"ping{time.monotonic_ns()}"
        with open(self._log, "w") as log:
            self._process = net.hosts[side].start(*command, stdout=log, stderr=log)

    def stop(self) -> list[tuple[float, int, float]]:
        """Each answer's time, number and round trip in ms."""
        self._process.send_signal(signal.SIGINT)
        self._process.wait()
        found = re.findall(r"\[([\d.]+)\].*icmp_seq=(\d+).*time=([\d.]+)", self._log.read_text())
        return [(float(at), int(number), float(ms)) for at, number, ms in found]


def round_trips(answers: list[tuple[float, int, float]], since_s: float = 0) -> str:
    times_ms = sorted(ms for at, _, ms in answers if at >= since_s)
    slow_ms = times_ms[len(times_ms) * 95 // 100]
    return f"median ping {statistics.median(times_ms):.1f} ms, 95% within {slow_ms:.0f} ms"


def download(net: TwoStations, since_s: float = 0, pinging: bool = True) -> tuple[float, str]:
    """From station 1 to 0: b/s as received, from `since_s` on, and what went beside it."""
    server = net.hosts[1].start("iperf3", "-s", "-1", "--forceflush", stdout=subprocess.PIPE)
    server.stdout.readline()
    since_s = max(since_s, time.time() + WARM_UP_S)
    length_s = int(since_s + args.seconds - time.time() + 1)
    command = [
        "iperf3",
        "-c",
        IPV4[1],
        "-R",
        "-J",
        "-i",
        0.1,
        "-t",
        length_s,
        "-C",
        args.congestion,
    ]
    began_s, cpu_s, ping = time.time(), net.cpu_s(), Ping(net) if pinging else None
    client = net.hosts[0].start(*command, stdout=subprocess.PIPE)
    time.sleep(length_s)
    cores = [(now - then) / length_s for now, then in zip(net.cpu_s(), cpu_s, strict=True)]
    pings = f"{round_trips(ping.stop(), since_s)}; " if ping else ""
    sent = net.statistics(1)[-1]["tx"]
    # The test starts a little after `began_s`, so these intervals start no later than asked.
    report = json.loads(client.communicate(timeout=30)[0])
    spans = [
        each["sum"] for each in report["intervals"] if began_s + each["sum"]["end"] > since_s - 0.2
    ]
    bit_rate = 8 * sum(span["bytes"] for span in spans) / sum(span["seconds"] for span in spans)
    return bit_rate, (
        f"{pings}{sent['mcs']}, {sent['lost_frames']} of "
        f"{sent['frames']} frames lost; "
        "cores: receiver {:.2f}, sender {:.2f}, air {:.2f}".format(*cores)
    )


def share(bit_rate: float, profile: str, mcs: str) -> str:
    whole = describe(otfs.load_profile(profile), mcs)["bit_rate"]
    return f"TCP {bit_rate / 1e6:.3f} Mb/s, {bit_rate / whole:.0%} of {mcs}'s {whole / 1e6:.3f}"


def idle() -> str:
    with network() as net:
        ping = Ping(net)
        time.sleep(args.seconds)
        return round_trips(ping.stop())


def tcp(profile: str = "pluto") -> str:
    with network(profile=profile) as net:
        bit_rate, beside = download(net)
    return f"{share(bit_rate, profile, '64qam-3/4')}; {beside}"


def broadband() -> str:
    """Over a bare wire, since two cores cannot also run two channels at this rate."""
    with TwoStations(None, "broadband", flags=["--mcs", "qpsk-1/2", *args.flags.split()]) as net:
        bit_rate, beside = download(net)
    return f"{share(bit_rate, 'broadband', 'qpsk-1/2')}; {beside}"


def fall() -> str:
    with network("--at", f"{EVENT_S}:snr_db=5") as net:
        bit_rate, beside = download(net, net.up_s - HANDSHAKE_S + EVENT_S + 2, pinging=False)
    return f"{share(bit_rate, 'pluto', 'qpsk-1/2')}; {beside}"


def erasures() -> str:
    with network("--erase", 0.05) as net:
        count = round(args.seconds / 0.02)
        text = net.hosts[0].run("ping", "-i", 0.02, "-c", count, "-W", 3, IPV4[1]).stdout
        sent = net.statistics(0)[-1]["tx"]
    answered = len(set(re.findall(r"icmp_seq=(\d+) ttl", text)))
    return (
        f"{count - answered} of {count} pings lost, {text.count('DUP!')} duplicates; "
        f"{sent['lost_frames']} of {sent['frames']} frames lost"
    )


def outage() -> str:
    with network("--outage", f"2:{OUTAGE_S}") as net:
        ping = Ping(net, interval_s=0.02)
        time.sleep(2 + OUTAGE_S + 2.5)
        times_s = [at for at, _, _ in ping.stop()] + [time.time()]
    gap_s = max(later - earlier for earlier, later in pairwise(times_s))
    return f"back {gap_s - OUTAGE_S:.2f} s after the signal"


def restart() -> str:
    delays_s = []
    with network() as net:
        for side in (0, 1):
            ping = Ping(net, 1 - side, 0.02)
            net.stations[side].kill()
            net.stations[side].wait()
            net.start_station(side)
            wait_until(partial(net.statistics, side))
            signal_s = net.statistics(side)[0]["unix_time_s"]
            time.sleep(2.5)
            first_s = min((at for at, _, _ in ping.stop() if at > signal_s - 0.1), default=math.inf)
            delays_s.append(first_s - signal_s)
    return "back {:.2f} s and {:.2f} s after each station's start".format(*delays_s)


def turns() -> str:
    with network() as net:
        two, _ = download(net)
    with network(one_frequency=True) as net:
        ping = Ping(net)
        time.sleep(2)
        alone = round_trips(ping.stop())
        one, beside = download(net)
    rates = f"TCP {one / 1e6:.3f} Mb/s, {one / two:.0%} of {two / 1e6:.3f} on two"
    return f"{rates}; {beside}; idle: {alone}"


ROWS: dict[str, Callable[[], str]] = {
    **{row.__name__: row for row in (idle, tcp, fall, erasures, outage, restart, turns)},
    "mobile": partial(tcp, "mobile"),
    "broadband": broadband,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}; default: all")
    add("--seconds", type=float, default=10, help="of each measurement")
    add("--channel", default="EVA")
    add("--doppler", type=float, default=200, metavar="HZ")
    add("--snr", type=float, default=28, metavar="DB")
    add("--congestion", default="cubic", help="TCP's congestion control")
    add("--flags", default="", help="further ones for `gr_otfs link`, as in --flags='--threads 2'")
    parser.parse_args(namespace=args)
    if unknown := set(args.rows) - set(ROWS):
        parser.error(f"no row {unknown.pop()!r}")
    if reason := why_no_namespace():
        sys.exit(f"cannot make a network namespace with a TUN interface: {reason}")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the stations end too
    for name in args.rows or ROWS:
        try:
            print(f"{name:<10} {ROWS[name]()}", flush=True)
        except (
            OSError,
            AssertionError,
            subprocess.TimeoutExpired,
            IndexError,
            ZeroDivisionError,
        ) as error:
            print(f"{name:<10} failed: {error!r}", flush=True)


if __name__ == "__main__":
    main()
