"""Build for the emulated processors, and run jobs on them. The tests use this too."""

import struct
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyedge.core.params import describe_block
from pyedge.core.separator import Separator

ROOT = Path(__file__).parent.parent


@dataclass(frozen=True)
class Target:
    title: str
    prefix: str
    emulator: str

    @property
    def tools(self) -> tuple[str, ...]:
        return "cmake", "ninja", f"{self.prefix}gcc", self.emulator.split()[0]

    def command(self, program: Path) -> list[str]:
        quiet = ["-display", "none", "-monitor", "none"]
        return [*self.emulator.split(), *quiet, "-nic", "none", "-kernel", str(program)]


TARGETS = {
    "m0": Target("Cortex-M0", "arm-none-eabi-", "qemu-system-arm -M microbit"),
    "m3": Target("Cortex-M3", "arm-none-eabi-", "qemu-system-arm -M mps2-an385"),
    "m4": Target("Cortex-M4F", "arm-none-eabi-", "qemu-system-arm -M mps2-an386"),
    "m55": Target("Cortex-M55", "arm-none-eabi-", "qemu-system-arm -M mps3-an547"),
    "rv32": Target("RV32IMAC", "riscv64-unknown-elf-", "qemu-system-riscv32 -M virt -bios none"),
}
SEMIHOSTING = ["-no-reboot", "-serial", "none", "-semihosting-config", "enable=on,target=native"]


def output_of(*command: object, cwd: Path | None = None) -> str:
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, cwd=cwd, timeout=600
    )
    if done.returncode != 0:
        raise RuntimeError(f"{' '.join(map(str, command))}\n{done.stdout}{done.stderr}")
    return done.stdout


def build(
    target: str, folder: Path, *options: str, source: Path = ROOT / "board", only: str = "all"
) -> Path:
    toolchain = ROOT / "board" / "toolchains" / f"{target}.cmake"
    output_of("cmake", "-S", source, "-B", folder, "-GNinja", "--toolchain", toolchain, *options)
    output_of("cmake", "--build", folder, "--target", only)
    return folder


def specialised_to(block: bytes) -> list[str]:
    """The options of a build for this block's shape, as its export would set them."""
    header = describe_block(block)
    sizes = ("channels", "talkers", "lags", "components", "delay", "taps", "sections", "factor")
    shape = ",".join(str(getattr(header, size)) for size in sizes)
    return [f"-DPYEDGE_SHAPE={shape}", f"-DPYEDGE_VERSION_1_ONLY={header.version == 1}"]


def decoding_job(block: bytes, rows: np.ndarray, per_push: int, gather: bool = True) -> bytes:
    """As board/runner/runner.c reads it."""
    header = struct.pack("<4I", 0 if gather else 2, len(block), len(rows), per_push)
    return header + block + rows.astype("<i4").tobytes()


def sound_job(pairs: np.ndarray, audio_rate: int, fs: float) -> bytes:
    return (
        struct.pack("<4I", 1, audio_rate, len(pairs), round(fs * 1000))
        + pairs.astype("<i2").tobytes()
    )


def separating_job(ears: np.ndarray, gains_q15: np.ndarray) -> tuple[bytes, bytes]:
    """The job, and the output that the host gives for it."""

    def by_hop(*parts: np.ndarray) -> bytes:
        rows = [part.reshape(len(gains_q15), -1).copy().view(np.uint8) for part in parts]
        return np.hstack(rows).tobytes()

    hops = Separator().push(ears, gains_q15)
    return (
        struct.pack("<4I", 3, len(gains_q15), 0, 0) + by_hop(ears, gains_q15),
        by_hop(hops.talkers, hops.stereo, hops.scenes["heard"]),
    )


def run_job(target: str, program: Path, job: bytes, folder: Path) -> bytes:
    (folder / "job.bin").write_bytes(job)
    output_of(*TARGETS[target].command(program), *SEMIHOSTING, cwd=folder)
    return (folder / "output.bin").read_bytes()
