"""What differs between the supported boards. The facts are the vendors'; none was checked on a board."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Profile:
    name: str
    model: str  # found in /proc/device-tree/model
    architectures: tuple[str, ...]  # Debian's names
    boot_file: str
    boot_settings: tuple[str, ...]  # lines of config.txt, or U-Boot overlays
    uart: str  # the one on the header

    @property
    def is_pi(self) -> bool:
        return self.boot_file.endswith("config.txt")


def pi(name: str, model: str, *settings: str) -> Profile:
    lines = ("dtparam=spi=on", *settings, "dtoverlay=dwc2,dr_mode=peripheral")
    return Profile(name, model, ("arm64", "armhf"), "/boot/firmware/config.txt", lines, "/dev/ttyAMA0")


def before_pi5(core_mhz: int) -> tuple[str, ...]:
    """The SPI clock follows the core clock, so that is held. Bluetooth gives up the one UART with a proper FIFO."""
    return (f"core_freq={core_mhz}", f"core_freq_min={core_mhz}", "enable_uart=1", "dtoverlay=disable-bt")


PROFILES = {
    profile.name: profile
    for profile in (
        pi("pi4", "Raspberry Pi 4", *before_pi5(500)),
        pi("pi5", "Raspberry Pi 5", "dtparam=uart0=on"),
        pi("pi-zero-2w", "Raspberry Pi Zero 2", *before_pi5(400)),
        # UART4 and CAN1 share no pin with SPI0, with each other or with the I2C bus of the capes.
        Profile(
            "beaglebone-black",
            "BeagleBone Black",
            ("armhf",),
            "/boot/uEnv.txt",
            ("BB-SPIDEV0-00A0.dtbo", "BB-UART4-00A0.dtbo", "BB-CAN1-00A0.dtbo"),
            "/dev/ttyS4",
        ),
    )
}


def running_model() -> str:
    """What this machine calls itself; empty where it has no device tree, as on a PC."""
    try:
        return Path("/proc/device-tree/model").read_text(errors="replace").strip("\0\n")
    except OSError:
        return ""
