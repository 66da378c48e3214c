"""Makes ARM programs executable, for this process and its children only."""

import ctypes
import os
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from roots import Target

CLONE_NEWNS = 0x20000
CLONE_NEWUSER = 0x10000000
BINFMT = Path("/proc/sys/fs/binfmt_misc")
ELF = {"arm": (1, 0x28), "aarch64": (2, 0xB7)}  # class and e_machine


def unshare(flags: int) -> None:
    if ctypes.CDLL(None, use_errno=True).unshare(flags):
        raise OSError(ctypes.get_errno(), "cannot make a namespace; run this as root, outside any container")


def enter_user_namespace() -> None:
    """Every id keeps its number. Only a process that stayed outside may write such a map."""
    reader, writer = os.pipe()
    parent = os.getpid()
    child = os.fork()
    if child == 0:
        try:
            os.close(writer)
            if os.read(reader, 1):
                for name in ("uid_map", "gid_map"):
                    Path(f"/proc/{parent}/{name}").write_text("0 0 65536")
        finally:
            os._exit(0)
    unshare(CLONE_NEWUSER | CLONE_NEWNS)
    os.write(writer, b"1")
    os.waitpid(child, 0)


def enable() -> None:
    """From Linux 6.7 a user namespace has its own table of binary formats, so the machine's is left alone."""
    if all((BINFMT / f"qemu-{name}").exists() for name in ELF):
        unshare(CLONE_NEWNS)
        subprocess.run(["mount", "--make-rprivate", "/"], check=True)
        return
    enter_user_namespace()
    subprocess.run(["mount", "--make-rprivate", "/"], check=True)
    if subprocess.run(["mount", "-t", "binfmt_misc", "none", str(BINFMT)]).returncode:
        raise SystemExit("before Linux 6.7 qemu must be registered first: run `systemctl restart systemd-binfmt`")
    for name, (elf_class, machine) in ELF.items():
        magic = b"\x7fELF" + bytes([elf_class, 1, 1]) + bytes(9) + bytes([2, 0, machine, 0])
        mask = b"\xff" * 7 + b"\0" + b"\xff" * 8 + b"\xfe\xff\xff\xff"  # any OS ABI; executable or shared object
        escaped = ["".join(f"\\x{byte:02x}" for byte in field) for field in (magic, mask)]
        qemu = shutil.which(f"qemu-{name}-static")
        (BINFMT / "register").write_text(f":qemu-{name}:M::{escaped[0]}:{escaped[1]}:{qemu}:F")


@contextmanager
def mounted(root: Path, folders: Sequence[str] = ("dev", "proc", "sys")) -> Iterator[None]:
    """The root with these folders of this machine. Only this process's own namespace sees them."""
    made = []
    try:
        for name in folders:
            (root / name).mkdir(parents=True, exist_ok=True)
            subprocess.run(["mount", "--rbind", f"/{name}", root / name], check=True)
            made.append(root / name)
        yield
    finally:
        for folder in reversed(made):
            subprocess.run(["umount", "--lazy", folder], check=True)


def inside(target: Target, root: Path, command: Sequence[str], folder: str = "/", user: str = "0:0") -> list[str]:
    """The command line that runs `command` in the root, on the target's core, with none of our environment."""
    variables = [f"QEMU_CPU={target.machine.cpu}", "PATH=/usr/sbin:/usr/bin:/sbin:/bin", "HOME=/root", "LANG=C.UTF-8"]
    chroot = shutil.which("chroot") or "/usr/sbin/chroot"
    return ["env", "-i", *variables, chroot, f"--userspec={user}", str(root), "env", "-C", folder, *command]
