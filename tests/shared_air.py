# SPDX-License-Identifier: GPL-3.0-or-later
"""One frequency over ZeroMQ: two stations' samples add up, fade, and reach both receivers.

So each hears its own echo, and frames that overlap destroy each other.
"""

import argparse
from contextlib import suppress

import numpy as np
import zmq
from gnuradio import otfs
from gnuradio.otfs import _core

LEVEL_DB = -14  # the transmitter's


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sockets", nargs=4, help="both stations' --tx-radio, then their --rx-radio")
    parser.add_argument("--profile", default="pluto")
    parser.add_argument("--channel", default="EVA")
    parser.add_argument("--doppler", type=float, default=200)
    parser.add_argument("--snr", type=float, default=28)
    args = parser.parse_args()
    format, context = otfs.load_profile(args.profile), zmq.Context()
    air = _core.channel_model(
        format.sample_rate,
        profile=args.channel,
        doppler_hz=args.doppler,
        snr_db=args.snr,
        samples_per_symbol=format.samples_per_symbol,
        signal_power=10 ** (LEVEL_DB / 10),
    )
    sockets = [context.socket(kind) for kind in (zmq.PULL, zmq.PULL, zmq.PUSH, zmq.PUSH)]
    for socket, address in zip(sockets, args.sockets, strict=True):
        (socket.connect if socket.type == zmq.PULL else socket.bind)(address)
    held = [np.zeros(0, np.complex64)] * 2
    poller = zmq.Poller()
    for socket in sockets[:2]:
        poller.register(socket, zmq.POLLIN)
    began = [False, False]
    while True:
        for socket, _ in poller.poll():
            side = sockets.index(socket)
            began[side] = True
            if all(began):  # the two streams start together
                held[side] = np.concatenate(
                    [held[side], np.frombuffer(socket.recv(), np.complex64)]
                )
            else:
                socket.recv()
        if not (count := min(map(len, held))):
            continue
        heard = air.process(held[0][:count] + held[1][:count]).tobytes()
        held = [samples[count:] for samples in held]
        for socket in sockets[2:]:
            with suppress(zmq.Again):
                socket.send(heard, zmq.NOBLOCK)


if __name__ == "__main__":
    main()
