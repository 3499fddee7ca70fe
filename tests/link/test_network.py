# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_otfs link` with the kernel's own IP, between network namespaces that have no way out.

Nothing is timed, and a slow profile keeps the load low. tools/measure_network.py has the speeds.
"""

import json
import os
import shutil
import signal
import subprocess
import sys

import pytest
from command_line import COMMAND, wait_until
from emulators import sandbox
from two_stations import IPV4, IPV6, Namespace, Processes, TwoStations, why_no_namespace

pytestmark = pytest.mark.skipif(
    bool(why := why_no_namespace()), reason=f"cannot make a network namespace with a TUN: {why}"
)

ECHO_SERVER = """
import socket, sys
server = socket.create_server(("", 5000))
print(flush=True)
with server.accept()[0] as client:
    while data := client.recv(65536):
        client.sendall(data)
"""
ECHO_CLIENT = """
import random, socket, sys
data = random.Random(0).randbytes(15_000)
with socket.create_connection((sys.argv[1], 5000)) as server:
    server.sendall(data)
    assert server.makefile("rb").read(len(data)) == data
"""


def await_answer(host, address, *flags):
    wait_until(lambda: host.run("ping", "-c", 1, "-W", 3, *flags, address).returncode == 0)


def interfaces(host):
    return host.run("ip", "-brief", "link").stdout


@pytest.mark.skipif(not shutil.which("ping"), reason="there is no ping")
def test_ping_and_tcp_cross_a_lossy_channel_and_a_restart(tmp_path):
    profile = tmp_path / "slow.yaml"
    profile.write_text("version: 1\nbase: pluto\nsymbol_rate: 120e3\nmax_doppler_hz: 125\n"
                       "max_carrier_offset_hz: 10000\n")  # fmt: skip
    channel = ["--channel", "EVA", "--doppler", 25, "--snr", 25, "--erase", 0.01]
    with TwoStations(channel, profile, flags=["--buffer", 0.03]) as net:  # few wake-ups
        near, far = net.hosts
        await_answer(near, IPV4[1], "-M", "do", "-s", 1472)  # 1500 bytes, in one packet
        await_answer(far, IPV6[0])
        far.start(sys.executable, "-c", ECHO_SERVER, stdout=subprocess.PIPE).stdout.readline()
        echoed = near.run(sys.executable, "-c", ECHO_CLIENT, IPV4[1])
        assert echoed.returncode == 0, echoed.stderr

        net.stations[1].kill()
        net.stations[1].wait()
        assert "otfs0" not in interfaces(far)
        net.start_station(1)
        await_answer(near, IPV4[1])

        net.stations[0].send_signal(signal.SIGINT)
        assert net.stations[0].wait(60) == 0 and "otfs0" not in interfaces(near)
        last = net.statistics(0)[-1]
        assert last["version"] == 1 and last["sessions"] >= 2
        assert last["tx"]["bytes"] > 15_000 < last["rx"]["bytes"]
        assert last["tx"]["lost_frames"] + last["rx"]["lost_frames"] > 0
        assert f"packets: {last['tx']['packets']} sent" in net.log(0)


@pytest.fixture
def host():
    with Processes() as processes:
        yield Namespace(processes)


def station(folder, *flags):
    sockets = ["--tx-radio", f"ipc://{folder}/tx", "--rx-radio", f"ipc://{folder}/rx"]
    return [*COMMAND, "link", "--profile", "pluto", "--tun", "otfs0", *sockets, *flags]


def test_without_the_right_it_says_how_to_get_it_and_that_works(host, tmp_path):
    powerless = ["setpriv", "--bounding-set=-net_admin", "--inh-caps=-net_admin"]
    command = [*powerless, *station(tmp_path, "--address", "10.77.0.1/24", "--duration", 0.1)]
    refused = host.run(*command)
    assert refused.returncode == 2 and "CAP_NET_ADMIN" in refused.stderr
    assert "otfs0" not in interfaces(host)
    advice = [
        line.split()[1:] for line in refused.stderr.splitlines() if line.startswith("    sudo")
    ]
    for words in advice:
        assert host.run(*(os.getuid() if w == "$USER" else w for w in words)).returncode == 0
    allowed = host.run(*command)
    assert allowed.returncode == 0, allowed.stderr


def test_a_deleted_interface_ends_the_command(host, tmp_path):
    process = host.start(*station(tmp_path, "--address", "fd77::1/64"), stderr=subprocess.PIPE)
    wait_until(lambda: "fd77::1" in host.run("ip", "address").stdout)
    host.run("ip", "link", "delete", "otfs0")
    assert process.wait(60) == 2 and b"otfs0 has gone" in process.stderr.read()


def test_a_radio_that_fails_leaves_no_interface(host, tmp_path):
    result = host.run(*station(tmp_path / "no such folder", "--address", "10.77.0.1/24"))
    assert result.returncode == 2 and "no such folder" in result.stderr
    assert "otfs0" not in interfaces(host)


@pytest.mark.parametrize(("radio", "device"), [("pluto", sandbox.PLUTO), ("soapy", sandbox.SOAPY)])
def test_a_station_on_the_real_driver_ignores_its_own_echo(radio, device, tmp_path):
    """The emulated radio receives what it sends, as a real one does on one frequency."""
    if reason := sandbox.why_unavailable(radio):
        pytest.skip(reason)
    flags = ["--radio", radio, "--device", device, "--frequency", "2.45e9", "--stats", "-"]
    command = [*COMMAND, "link", "--profile", "pluto", "--tun", "otfs0", "--address", "fd77::1/64"]
    with Processes() as processes:
        inside = sandbox.command(tmp_path, *command, *flags, "--duration", 60)
        process = processes.start(inside, stdout=subprocess.PIPE)
        heard = (each for each in map(json.loads, process.stdout) if each["discards"]["echo"] > 2)
        statistics = next(heard, None)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
    assert statistics["takes_turns"] and statistics["sessions"] == 0
