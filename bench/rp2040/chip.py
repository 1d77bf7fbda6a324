"""An RP2040 on rp2040py, held to rules of the silicon that the emulator itself forgives.

Here a block in reset cannot be used, the crystal and the PLL take time to start, the processor
runs at the clock that its registers make, and the flash is busy while it is written.
"""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.device.load_flash import load_uf2
from rp2040py.gpio_pin import GPIOPinState
from rp2040py.peripherals.peripheral import BasePeripheral
from rp2040py.rp2040 import RP2040

RING_HERTZ, CRYSTAL_HERTZ = 6.5e6, 12e6
PLL_LOCK_NS = 100e3
FLASH_BUSY_NS = {0x20: 45e6, 0x02: 0.4e6}  # typical for a sector's erase and a page's programming
_ROM_BYTES = 0x4000
_IDLE_STEP = 30  # cycles between looks at the peripherals, while no PIO sets the pace

# Each block's key in the emulator's table, which is its address over 4096, and its bit in RESETS.
_DMA, _IO, _PADS, _PIO0, _PLL = 0x50000, 0x40014, 0x4001C, 0x50200, 0x40028
_SPI0, _TIMER, _UART0 = 0x4003C, 0x40054, 0x40034
_RESET_BITS = {_DMA: 2, _IO: 5, _PADS: 8, _PIO0: 10, _PLL: 12, _SPI0: 16, _TIMER: 21, _UART0: 22}
_XIP, _SSI, _CLOCKS, _RESETS, _XOSC, _WATCHDOG = (
    0x14000,
    0x18000,
    0x40008,
    0x4000C,
    0x40024,
    0x40058,
)
_ALL_RESETS, _IO_IRQ = 0x1FFFFFF, 13
_ENABLE = 1 << 11  # of a clock


class SiliconError(RuntimeError):
    """The firmware did what a real chip, or a part on its pins, would not allow."""


class _Tap:
    """Stands between the bus and a block, to watch writes and amend reads."""

    def __init__(
        self,
        block: Any,
        on_read: Callable[[int, int], int] = lambda offset, value: value,
        on_write: Callable[[int, int], None] = lambda offset, value: None,
    ) -> None:
        self._block, self._on_read, self._on_write = block, on_read, on_write

    def read_uint32(self, offset: int) -> int:
        return self._on_read(offset, self._block.read_uint32(offset))

    def write_uint32_atomic(self, offset: int, value: int, alias: int) -> None:
        self._block.write_uint32_atomic(offset, value, alias)
        self._on_write(offset, value)

    def reset(self) -> None:
        self._block.reset()


class _Pll(BasePeripheral):
    """The emulator has none, and reads as if it were always locked."""

    def reset(self) -> None:
        self._registers, self._locks_at = [1, 0x2D, 0, 0x77000], float("inf")

    def _oscillator_hertz(self) -> float:
        return CRYSTAL_HERTZ / (self._registers[0] & 0x3F) * self._registers[2]

    def _is_locked(self) -> bool:
        return bool(self.rp2040.clock.nanos >= self._locks_at)

    def read_uint32(self, offset: int) -> int:
        return self._registers[offset // 4] | (offset == 0 and self._is_locked()) << 31

    def write_uint32(self, offset: int, value: int) -> None:
        self._registers[offset // 4] = value & 0x7FFFFFFF
        if self._registers[1] & 0x21 or not 750e6 <= self._oscillator_hertz() <= 1600e6:
            self._locks_at = float("inf")
        elif offset in (0, 8) or self._locks_at == float("inf"):
            self._locks_at = self.rp2040.clock.nanos + PLL_LOCK_NS

    def hertz(self) -> float:
        """0 unless it is locked and its output is on."""
        if not self._is_locked() or self._registers[1] & 0x08:
            return 0.0
        dividers = self._registers[3]
        return self._oscillator_hertz() / (dividers >> 16 & 7) / (dividers >> 12 & 7)


class Chip:
    """Boots a UF2 file through the real boot ROM, which checks the boot stage's CRC.

    mcu: the emulator's own object, for parts to attach to
    hertz: of the system clock now
    busy: cycles that the processor has spent awake, by exception number; 0 is the main loop
    """

    def __init__(self, image: Path) -> None:
        mcu: Any = RP2040()  # several of its parts get stand-ins of other types
        self.mcu = mcu
        self.hertz, self.watchdog_restarts = RING_HERTZ, 0
        self.busy: Counter[int] = Counter()
        self._complaints: list[str] = []
        self._asleep, self._owed, self._stable_at = False, 0, float("inf")
        self._command: int | None = None
        self._flash_free_at, self._flash_readable, self._cache_stale = 0.0, False, False

        mcu.load_bootrom(BOOTROM_B1)
        load_uf2(image, mcu)
        mcu.sram[:] = b"\xa7" * len(mcu.sram)  # RAM does not start as zeros
        mcu.simulator = self  # so that the PIO leaves its stepping to `run`
        ignore, warn = (lambda *_: None), self._on_warning
        mcu.logger = SimpleNamespace(debug=ignore, info=ignore, warning=warn, error=warn)
        mcu.on_break = lambda code: self.complain("an undefined instruction")
        mcu.watchdog.on_watchdog_trigger = self._on_watchdog
        mcu.qspi[1].add_listener(self._on_flash_select)
        self._pll = mcu.peripherals[_PLL] = _Pll(mcu, "PLL_SYS")
        self._tap_blocks()
        self._hold_in_reset(_ALL_RESETS)
        self.restart_processor()

    @property
    def nanoseconds(self) -> int:
        return round(self.mcu.clock.nanos)

    def complain(self, text: str) -> None:
        self._complaints.append(f"{text}, near {self.mcu.core.pc:#x} at {self.nanoseconds} ns")

    def restart_processor(self) -> None:
        """As a fault does. The clocks and the peripherals carry on."""
        self.mcu.core.reset()
        self._asleep = False

    def run_until(self, condition: Callable[[], object], most_seconds: float) -> None:
        deadline = self.nanoseconds + most_seconds * 1e9
        while not condition():
            if self.nanoseconds > deadline:
                raise TimeoutError(f"the chip did not get there in {most_seconds} s")
            self.run(0.005)

    def run(self, seconds: float) -> None:
        """Raises SiliconError within a millisecond of the first broken rule."""
        end = self.mcu.clock.nanos + seconds * 1e9
        while (left := end - self.mcu.clock.nanos) > 0:
            self._run_cycles(min(left, 1e6) * self.hertz / 1e9)
            if self._complaints:
                raise SiliconError(self._complaints[0])

    def _run_cycles(self, cycles: float) -> None:
        """The processor and the PIO take turns, a PIO instruction at a time."""
        core, pio, hertz = self.mcu.core, self.mcu.pio[0], self.hertz
        execute, advance, tick = core.execute_instruction, pio.advance, self.mcu.clock.tick
        nanoseconds, owed = 1e9 / hertz, self._owed
        while cycles > 0 and hertz == self.hertz:
            step = (pio.next_due_fp - pio.cycle_fp) >> 8
            if not 0 <= step <= _IDLE_STEP:
                step = _IDLE_STEP
            # The emulator would enter a handler out of a masked sleep, so sleep is kept here.
            if not self._asleep or core.pending_interrupts & core.enabled_interrupts:
                self._asleep = False
                before = owed = owed + step
                while owed > 0 and not core.waiting:
                    owed -= execute()
                self.busy[core.ipsr] += before - owed
                if core.waiting:
                    core.waiting, self._asleep, owed = False, True, 0
                    self._on_sleep()
            tick(step * nanoseconds)
            advance(step)
            cycles -= step
        self._owed = owed

    def _on_sleep(self) -> None:
        if not self._flash_readable or self._cache_stale:
            self.complain("the flash was left unreadable, or its cache stale")

    def _on_warning(self, block: str, text: str) -> None:
        if self.mcu.core.pc >= _ROM_BYTES:  # the ROM uses registers that the emulator lacks
            self.complain(f"{block}: {text}")

    def _tap_blocks(self) -> None:
        blocks = self.mcu.peripherals
        for key in _RESET_BITS:

            def check(offset: int, value: int, key: int = key) -> Any:
                if self._held & 1 << _RESET_BITS[key]:
                    self.complain(f"{(key << 12) + offset:#x} was used while its block is in reset")
                return value

            blocks[key] = _Tap(blocks[key], check, check)
        blocks[_RESETS] = _Tap(blocks[_RESETS], self._read_resets, self._on_resets)
        blocks[_CLOCKS] = _Tap(blocks[_CLOCKS], on_write=lambda *_: self._follow_clocks())
        blocks[_XOSC] = _Tap(blocks[_XOSC], self._read_crystal, self._on_crystal)
        blocks[_WATCHDOG] = _Tap(blocks[_WATCHDOG], on_write=self._on_tick)
        blocks[_SSI] = _Tap(blocks[_SSI], self._read_flash, self._on_flash)
        blocks[_XIP] = _Tap(blocks[_XIP], on_write=self._on_cache)

    # Resets

    def _hold_in_reset(self, held: int) -> None:
        self._held = held
        self.mcu.resets.write_uint32(0, held)
        for key, bit in _RESET_BITS.items():
            if held & 1 << bit:
                self.mcu.peripherals[key].reset()
        if held & 1 << _RESET_BITS[_DMA]:  # the emulator would let a busy channel carry on
            for channel in self.mcu.dma.channels:
                channel.abort()
        if held & 1 << _RESET_BITS[_IO]:
            for pin in self.mcu.gpio:
                pin.reset()
            self.mcu.set_interrupt(_IO_IRQ, False)  # the emulator would keep asking for it
        self._follow_clocks()

    def _on_resets(self, offset: int, value: int) -> None:
        self._hold_in_reset(self.mcu.resets.read_uint32(0))

    def _read_resets(self, offset: int, value: int) -> int:
        serial = 1 << _RESET_BITS[_UART0] | 1 << _RESET_BITS[_SPI0]
        unclocked = 0 if self.mcu.clocks.peri_ctrl & _ENABLE else serial
        return _ALL_RESETS & ~(self._held | unclocked) if offset == 8 else value

    def _on_watchdog(self) -> None:
        if self.mcu.psm.wdsel != 0x1FFFC:
            self.complain("the watchdog does not reset everything but the oscillators")
        self.watchdog_restarts += 1
        self.mcu.reset(preserve_flash=True, from_watchdog=True)
        self.mcu.watchdog.write_uint32(0, 0)
        self._hold_in_reset(_ALL_RESETS)
        self.restart_processor()

    # Clocks

    def _on_crystal(self, offset: int, value: int) -> None:
        if self.mcu.xosc.read_uint32(4) >> 31 and self._stable_at == float("inf"):
            delay = 256 * self.mcu.xosc.read_uint32(0x0C) / CRYSTAL_HERTZ
            self._stable_at = self.nanoseconds + 1e9 * delay

    def _read_crystal(self, offset: int, value: int) -> int:
        return value & 0x7FFFFFFF if offset == 4 and self.nanoseconds < self._stable_at else value

    def _follow_clocks(self) -> None:
        clocks = self.mcu.clocks
        crystal = CRYSTAL_HERTZ if self.nanoseconds >= self._stable_at else 0.0
        reference = {0: RING_HERTZ, 2: crystal}.get(clocks.ref_ctrl & 3, 0.0)
        auxiliary = self._pll.hertz() if clocks.sys_ctrl >> 5 == 0 else 0.0
        hertz = (auxiliary if clocks.sys_ctrl & 1 else reference) * 256 / clocks.sys_div
        if not (reference and 0 < hertz <= 133e6):
            self.complain("a clock is taken from a source that is not running, or is too fast")
            return
        self.hertz = self.mcu.clk_sys = hertz
        self.mcu.clk_peri = hertz if clocks.peri_ctrl == _ENABLE else 0

    def _on_tick(self, offset: int, value: int) -> None:
        if offset == 0x2C and (value != 0x200 | 12 or self.mcu.clocks.ref_ctrl & 3 != 2):
            self.complain("the timer's tick is not the microsecond that the emulator assumes")

    # Flash

    def _on_flash(self, offset: int, value: int) -> None:
        if offset == 0:
            self._flash_readable = value >> 8 & 3 == 3  # the mode in which the bus reads it
        elif offset == 0x60 and self._command is None:
            self._command = value & 0xFF

    def _on_flash_select(self, state: GPIOPinState, _: GPIOPinState) -> None:
        if state == GPIOPinState.HIGH and self._command in FLASH_BUSY_NS:
            self._flash_free_at = self.nanoseconds + FLASH_BUSY_NS[self._command]
            self._cache_stale = True
        self._command = None

    def _read_flash(self, offset: int, value: int) -> int:
        asks_status = offset == 0x60 and self._command == 0x05
        return value | (asks_status and self.nanoseconds < self._flash_free_at)

    def _on_cache(self, offset: int, value: int) -> None:
        self._cache_stale &= offset != 4
