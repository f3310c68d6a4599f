"""Hosts for a test inside `in_namespaces`: each has its own network, processes, sshd, home and TMPDIR.

They hang on one bridge, and have no route to anywhere else.
"""

import json
import os
import pwd
import shlex
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from tests.islands.processes import ROOT, wait_for

NETWORK = "10.77.0"
# Ray learns its own address from the route to this one, without sending to it. Here the bridge has it.
ROUTE_PROBE = "8.8.8.8"
# The mount at /run is the test's alone. Each host covers TMPDIR with a folder of its own.
FOLDER, TMPDIR = Path("/run/hosts"), Path("/run/tmp")


def shell(*command):
    """Through a file, since a daemon that the command starts would hold a pipe open."""
    with open(FOLDER / "output", "w+") as output:
        code = subprocess.call(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        output.seek(0)
        text = output.read()
    assert code == 0, text
    return text


def ip(command):
    return shell("ip", *command.split())


@dataclass
class Host:
    name: str
    address: str
    home: Path
    first: psutil.Process  # the others descend from it

    def processes(self, title):
        found = []
        for process in self.first.children(recursive=True):
            with suppress(psutil.Error):
                if title in " ".join(process.cmdline()[:1]):
                    found.append(process)
        return found

    def received_bytes(self):
        return json.loads(ip(f"-json -stats link show {self.name}"))[0]["stats64"]["tx"]["bytes"]

    def plug(self, is_in):
        """Unplugged, its packets vanish, and neither end is told."""
        ip(f"link set {self.name} {'master bridge0' if is_in else 'nomaster'}")


def make_network():
    """Gives the key that every host lets in."""
    subprocess.run(["mount", "-t", "tmpfs", "-o", "mode=755", "tmpfs", "/run"], check=True)
    Path("/run/sshd").mkdir()  # sshd insists on it
    FOLDER.mkdir()
    TMPDIR.mkdir()
    ip("link add name bridge0 type bridge")
    ip(f"address add {NETWORK}.1/24 dev bridge0")
    ip(f"address add {ROUTE_PROBE}/32 dev bridge0")
    ip("link set bridge0 up")
    for key in "host_key", "key":
        shell("ssh-keygen", "-qt", "ed25519", "-N", "", "-f", FOLDER / key)
    return FOLDER / "key"


def make_host(name, number):
    address, folder = f"{NETWORK}.{number}", FOLDER / name
    (home := folder / "home").mkdir(parents=True)
    (folder / "tmp").mkdir()
    # With no network to install from, this Python stands in for the one that the launcher would set up.
    (home / "distapp-env").symlink_to(sys.prefix)
    environment = {
        "TMPDIR": TMPDIR,
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "nowhere",
        **{key: os.environ[key] for key in ("XDG_CACHE_HOME", "NUMBA_CACHE_DIR") if key in os.environ},
    }
    (folder / "sshd_config").write_text(
        f"ListenAddress {address}\nHostKey {FOLDER}/host_key\nAuthorizedKeysFile {FOLDER}/key.pub\n"
        "PidFile none\nStrictModes no\nPasswordAuthentication no\nUsePAM no\n"
        f"SetEnv {' '.join(f'{key}={value}' for key, value in environment.items())}\n"
    )
    (folder / "hosts").write_text(f"127.0.0.1 localhost\n{address} {name}\n")
    # ssh finds `~` here, not in HOME.
    users = [
        (*user[:5], home, "/bin/bash") if user.pw_uid == os.getuid() else user for user in pwd.getpwall()
    ]
    (folder / "passwd").write_text("".join(":".join(map(str, user)) + "\n" for user in users))
    boot = f"""set -e
        hostname {name}
        mount --bind {folder}/hosts /etc/hosts
        mount --bind {folder}/passwd /etc/passwd
        mount --bind {folder}/tmp {TMPDIR}
        mount -t tmpfs tmpfs /dev/shm
        touch {folder}/unshared
        until ip link show eth0 >/dev/null 2>&1; do sleep 0.1; done
        ip link set lo up
        ip address add {address}/24 dev eth0
        ip link set eth0 up
        ip route add {ROUTE_PROBE} via {NETWORK}.1
        {shlex.quote(shutil.which("sshd"))} -f {folder}/sshd_config
        touch {folder}/up
        sleep infinity & wait"""
    unshare = ["unshare", "--net", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc"]
    first = psutil.Popen([*unshare, "bash", "-c", boot], cwd="/", stdin=subprocess.DEVNULL)
    wait_for((folder / "unshared").exists, 30)
    ip(f"link add name {name} type veth peer name eth0 netns {first.pid}")
    ip(f"link set {name} master bridge0 up")
    wait_for((folder / "up").exists, 30)
    return Host(name, address, home, first)
