# SPDX-License-Identifier: GPL-3.0-or-later
"""A TUN network interface, on Linux. The kernel removes it when it is closed, even by a kill."""

import errno
import fcntl
import ipaddress
import os
import re
import socket
import struct
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

MTU = 1500
DEVICE = "/dev/net/tun"
# From <linux/if_tun.h>, <linux/sockios.h> and <linux/if.h>.
TUNSETIFF, IFF_TUN, IFF_NO_PI, IFF_UP = 0x400454CA, 0x0001, 0x1000, 0x0001
SIOCGIFFLAGS, SIOCSIFFLAGS, SIOCSIFADDR = 0x8913, 0x8914, 0x8916
SIOCSIFNETMASK, SIOCSIFMTU = 0x891C, 0x8922

Address = ipaddress.IPv4Interface | ipaddress.IPv6Interface


def parse_addresses(texts: Sequence[str]) -> list[Address]:
    addresses = []
    for text in texts:
        try:
            if "/" not in text:
                raise ValueError
            addresses.append(ipaddress.ip_interface(text))
        except ValueError:
            raise ValueError(
                f"{text!r} is not an address with a prefix, such as 10.77.0.1/24 or fd77::1/64"
            ) from None
    if sum(address.version == 4 for address in addresses) > 1:
        raise ValueError("give one IPv4 address; add others with `ip address add`")
    return addresses


def check_name(name: str) -> None:
    if not re.fullmatch(r"[\w.-]{1,15}", name, re.ASCII) or name in (".", ".."):
        raise ValueError(f"{name!r} cannot name an interface; use up to 15 letters and digits")


class Tun:
    """IP packets, one for each read or write."""

    def __init__(self, name: str, descriptor: int) -> None:
        self.name, self._descriptor = name, descriptor
        self._drops = self._kernel_drops()

    def fileno(self) -> int:
        return self._descriptor

    def read(self) -> bytes | None:
        try:
            return os.read(self._descriptor, 1 << 16)
        except BlockingIOError:
            return None
        except OSError as error:
            raise OSError(f"the interface {self.name} has gone: {error.strerror}") from None

    def write(self, packet: bytes) -> bool:
        try:
            return os.write(self._descriptor, packet) == len(packet)
        except OSError:  # it is no IP packet, or the interface is down
            return False

    def new_drops(self) -> int:
        before, self._drops = self._drops, self._kernel_drops()
        return max(self._drops - before, 0)

    def _kernel_drops(self) -> int:
        # Unlike /sys, this file follows the process into a network namespace.
        try:
            table = Path("/proc/self/net/dev").read_text(errors="replace")
        except OSError:
            return 0
        row = re.search(rf"^ *{re.escape(self.name)}:(.*)", table, re.MULTILINE)
        return int(row[1].split()[11]) if row else 0


@contextmanager
def open_tun(name: str, addresses: Sequence[str]) -> Iterator[Tun]:
    """Make the interface, give it the addresses and bring it up.

    One that was made for this user beforehand needs no privilege, and stays afterwards.
    """
    check_name(name)
    parsed = parse_addresses(addresses)
    if sys.platform != "linux":
        raise OSError(
            "a TUN interface is made only on Linux; elsewhere, use the block otfs.station"
        )
    try:
        descriptor = os.open(DEVICE, os.O_RDWR | os.O_NONBLOCK)
    except OSError as error:
        raise _explained(error, name, parsed) from None
    try:
        try:
            fcntl.ioctl(descriptor, TUNSETIFF, _request(name, "H", IFF_TUN | IFF_NO_PI))
            _configure(name, parsed)
        except OSError as error:
            raise _explained(error, name, parsed) from None
        yield Tun(name, descriptor)
    finally:
        os.close(descriptor)


def _request(name: str, layout: str, *values: int | bytes) -> bytes:
    """A `struct ifreq`."""
    return struct.pack("16s" + layout, name.encode(), *values).ljust(40, b"\0")


def _configure(name: str, addresses: list[Address]) -> None:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as control:
        flags = struct.unpack_from("H", fcntl.ioctl(control, SIOCGIFFLAGS, _request(name, "")), 16)[
            0
        ]
        if flags & IFF_UP and all(map(_is_ours, addresses)):
            return
        fcntl.ioctl(control, SIOCSIFMTU, _request(name, "i", MTU))
        fcntl.ioctl(control, SIOCSIFFLAGS, _request(name, "H", flags | IFF_UP))
        for address in addresses:
            try:
                _add_address(control, name, address)
            except OSError as error:
                raise ValueError(
                    f"cannot give {name} the address {address}: {error.strerror}"
                    + "; is IPv6 turned off?" * (address.version == 6)
                ) from None


def _add_address(control: socket.socket, name: str, address: Address) -> None:
    if address.version == 4:
        for command, value in ((SIOCSIFADDR, address.ip), (SIOCSIFNETMASK, address.netmask)):
            fcntl.ioctl(control, command, _request(name, "H2x4s", socket.AF_INET, value.packed))
    elif not _is_ours(address):
        request = struct.pack(
            "16sIi", address.ip.packed, address.network.prefixlen, socket.if_nametoindex(name)
        )
        with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as control6:
            fcntl.ioctl(control6, SIOCSIFADDR, request)


def _is_ours(address: Address) -> bool:
    try:
        with socket.socket(socket.AF_INET if address.version == 4 else socket.AF_INET6) as probe:
            probe.bind((str(address.ip), 0))
    except OSError:
        return False
    return True


def _explained(error: OSError, name: str, addresses: list[Address]) -> OSError:
    if isinstance(error, PermissionError):
        commands = [
            f"ip tuntap add {name} mode tun user $USER",
            *(f"ip address add {address} dev {name}" for address in addresses),
            f"ip link set {name} up",
        ]
        return PermissionError(
            f"no right to make the interface {name}, which takes CAP_NET_ADMIN and access to "
            f"{DEVICE}. Run this command with sudo, or make the interface once for your user:"
            + "".join(f"\n    sudo {command}" for command in commands)
        )
    causes = {
        errno.ENOENT: f"there is no {DEVICE}; run `sudo modprobe tun`, or give a container "
        f"`--device {DEVICE} --cap-add NET_ADMIN`",
        errno.EBUSY: "another program has it open; choose another name",
        errno.EINVAL: "an interface of another kind has that name; choose another",
    }
    return OSError(
        f"cannot make the interface {name}: {causes.get(error.errno or 0, error.strerror)}"
    )
