"""Counts the instructions of armhf ticks by single-stepping them through qemu's debugger port, and prices them."""

import re
import socket
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

GDB_SIGUSR1 = 30
LR, PC, CPSR = 14, 15, 25
THUMB = 1 << 5

# Cycles on a Cortex-A8, by the first pattern that fits. Its scalar floating-point unit is not pipelined: those figures
# and the cost of a move to the core are the worst cases of GCC's model, cortex-a8-neon.md. The last two are our own
# allowances, for a result that is needed at once, and for missed branches and first-level cache misses.
CYCLES = (
    ("transfer", r"vmrs|vmov\S* (r\d+|sl|fp|ip|lr),", 20),
    ("double", r"v(div|sqrt)\S*\.f64", 65),
    ("single", r"v(div|sqrt)\S*\.f32", 37),
    ("double", r"vn?ml[as]\S*\.f64", 26),
    ("single", r"vn?ml[as]\S*\.f32 s", 21),
    ("double", r"vn?mul\S*\.f64", 17),
    ("single", r"vn?mul\S*\.f32 s", 12),
    ("double", r"v(add|sub)\S*\.f64", 10),
    ("single", r"v(add|sub)\S*\.f32 s", 10),
    ("double", r"vcvt\S*\.f64", 7),
    ("single", r"vcvt\S* s", 7),
    ("double", r"v\S*\.f64", 4),
    ("single", r"v\S*\.f32 s", 4),
    ("vector", r"v", 4),
    ("integer", r"", 2),
)

Instruction = tuple[bytes, bool]  # four bytes from its address, and whether they are Thumb


class Debugger:
    """The little of GDB's remote protocol that stepping needs."""

    def __init__(self, path: Path, guest: subprocess.Popen[bytes]) -> None:
        self.link = socket.socket(socket.AF_UNIX)
        while self.link.connect_ex(str(path)):
            if guest.poll() is not None:
                raise SystemExit("qemu ended before it opened its debugger port")
            time.sleep(0.1)
        self.code: dict[int, Instruction] = {}
        self.ask("qXfer:features:read:target.xml:0,1")  # until asked this, qemu does not give single registers

    def ask(self, question: str) -> str:
        self.link.sendall(f"${question}#{sum(question.encode()) % 256:02x}".encode())
        answer = b""
        while answer[-3:-2] != b"#":
            more = self.link.recv(4096)
            if not more:
                return "W"
            answer += more
        self.link.sendall(b"+")
        return answer.partition(b"$")[2][:-3].decode()

    def register(self, number: int) -> int:
        return int.from_bytes(bytes.fromhex(self.ask(f"p{number:x}")), "little")

    def marks(self) -> Iterator[None]:
        """Runs to each of the guest's marks, and then to its end."""
        order = "c"
        while (stop := self.ask(order))[0] in "ST":
            marked = int(stop[1:3], 16) == GDB_SIGUSR1
            order = "c" if marked else f"C{stop[1:3]}"
            if marked:
                yield

    def next_call(self, module: range) -> list[Instruction]:
        """All that runs from the next entry into this module until that call returns."""
        while (address := self.register(PC)) not in module:
            self.ask("s")
        caller, ran = self.register(LR) & ~1, []
        while address != caller:
            if address not in self.code:
                self.code[address] = (bytes.fromhex(self.ask(f"m{address:x},4")), bool(self.register(CPSR) & THUMB))
            ran.append(self.code[address])
            self.ask("s")
            address = self.register(PC)
        return ran


def module_range(maps: str, name: str) -> range:
    spans = [line.split()[0].split("-") for line in maps.splitlines() if name in line]
    return range(int(spans[0][0], 16), int(spans[-1][1], 16))


def disassemble(instructions: Iterable[Instruction]) -> dict[Instruction, str]:
    """Each goes at a multiple of 16 bytes, behind enough no-ops to end any conditional block before it."""
    texts, distinct = {}, set(instructions)
    for thumb in (True, False):
        group = [instruction for instruction in distinct if instruction[1] == thumb]
        with tempfile.NamedTemporaryFile() as file:
            file.write(b"".join(code + b"\0\xbf" * 6 for code, _ in group) + bytes(4))
            file.flush()
            mode = "-Mforce-thumb" if thumb else "-Mno-force-thumb"
            command = ["arm-linux-gnueabihf-objdump", "-Dz", "-bbinary", "-marm", mode, "--no-show-raw-insn", file.name]
            listing = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        lines = {int(at, 16): text for at, text in re.findall(r"^ *([0-9a-f]+):\s+(.*)$", listing, re.MULTILINE)}
        texts |= {instruction: " ".join(lines[16 * index].split()) for index, instruction in enumerate(group)}
    return texts


def price(ticks: list[list[Instruction]]) -> list[Counter[str]]:
    """For each tick, the instructions of each kind, all of them, and the cycles."""
    rules = {
        instruction: next(rule for rule in CYCLES if re.match(rule[1], text))
        for instruction, text in disassemble(instruction for tick in ticks for instruction in tick).items()
    }
    priced = []
    for tick in ticks:
        kinds = Counter(rules[instruction][0] for instruction in tick)
        priced.append(kinds + Counter(all=len(tick), cycles=sum(rules[instruction][2] for instruction in tick)))
    return priced
