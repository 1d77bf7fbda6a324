"""What docs/hardware.md wires to the Pico's pins: ADS1299s, audio converters and a serial cable."""

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np
from rp2040py.gpio_pin import GPIOPinState

from bench.rp2040.chip import Chip
from pyedge.device.virtual.ads1299_model import Ads1299Model, Pin

_SPI, _UART, _CLOCK_OUT = 1, 2, 8  # functions of a pin
_HIGH = GPIOPinState.HIGH


def _require_pins(
    chip: Chip, function: int, outputs: tuple[int, ...], inputs: tuple[int, ...]
) -> None:
    """The emulator's UART and SPI work whether or not any pin is given to them."""
    for number in outputs + inputs:
        pin = chip.mcu.gpio[number]
        usable = pin.input_enable if number in inputs else not pin.output_disable
        if pin.function_select != function or not usable:
            chip.complain(f"GPIO {number} is not set up for function {function}")


class Amplifier:
    """The ADS1299 model on SPI0.

    microvolts: gives the (channels,) values of the next conversion
    """

    def __init__(self, chip: Chip, model: Ads1299Model) -> None:
        self.model = model
        self.microvolts: Callable[[], np.ndarray] = lambda: np.zeros(8 * model.chips)
        self._chip, self._spi, self._sent = chip, chip.mcu.spi[0], 0
        self._byte_done = chip.mcu.clock.create_alarm(self._end_byte)
        self._ready = chip.mcu.clock.create_alarm(self._convert)
        self._spi.on_transmit = self._start_byte
        for pin, number in {Pin.CS1: 5, Pin.CS2: 6, Pin.RESET: 8}.items():
            chip.mcu.gpio[number].add_listener(partial(self._on_control, pin))

    def _on_control(self, pin: Pin, state: GPIOPinState, _: GPIOPinState) -> None:
        """A pin that nothing drives keeps its level, so a restart leaves the chips streaming."""
        if state not in (GPIOPinState.LOW, _HIGH):
            return
        self.model.set_pin(self._chip.nanoseconds, pin, state == _HIGH)
        if state == GPIOPinState.LOW and pin != Pin.RESET:
            _require_pins(self._chip, _SPI, (2, 3), (4,))
            if not (self._spi.enabled and self._spi.spi_mode == 1 and self._spi.data_bits == 8):
                self._chip.complain("the SPI is not in mode 1 with 8 bits")
        self._follow_model()

    def _start_byte(self, byte: int) -> None:
        self._sent = byte
        self._byte_done.schedule(8e9 / self._spi.clock_frequency)

    def _end_byte(self) -> None:
        if not self._spi.enabled:  # a reset cut the byte short
            return
        if self._spi.rx_fifo.full:
            self._chip.complain("the SPI's receive FIFO overflowed")
        hertz = round(self._spi.clock_frequency)
        self._spi.complete_transmit(self.model.exchange(self._chip.nanoseconds, hertz, self._sent))

    def _convert(self) -> None:
        if self.model.next_ready is not None and self.model.next_ready <= self._chip.nanoseconds:
            self.model.convert(self.microvolts())
            data_ready = self._chip.mcu.gpio[7]
            data_ready.set_input_value(True)
            data_ready.set_input_value(False)
        self._follow_model()

    def _follow_model(self) -> None:
        if complaint := self.model.complaint():
            self._chip.complain(f"ADS1299: {complaint}")
        if (moment := self.model.next_ready) is not None:
            self._ready.schedule(max(moment - self._chip.nanoseconds, 0))


class Converters:
    """A 24-bit I2S ADC and DAC, as slaves that follow the pins edge by edge.

    talkers: (frames, 2) int16 for the ADC to send from frame 0 on, over and over
    """

    def __init__(self, chip: Chip, talkers: np.ndarray) -> None:
        self._chip, self._talkers = chip, talkers.astype(np.uint16).ravel().tolist()
        self._from_adc, self._to_dac, clock, self._side = chip.mcu.gpio[16:20]
        self._heard: list[int] = []
        self._right, self._bits, self._in, self._out, self._level = True, 0, 0, 0, False
        self._at_fall = (False, False)
        self._last_frame_at = 0
        self.hertz = 0.0
        clock.add_listener(self._on_clock)

    @property
    def heard(self) -> np.ndarray:
        """(frames, 2): the top 16 bits that the DAC got during each frame that the ADC sent."""
        words = np.array(self._heard[: len(self._heard) // 2 * 2], np.uint32)
        return (words >> 16).astype(np.uint16).view(np.int16).reshape(-1, 2)

    def _on_clock(self, state: GPIOPinState, _: GPIOPinState) -> None:
        right, bit = lines = self._side.output_value, self._to_dac.output_value
        if state != _HIGH:
            self._at_fall, self._out = lines, self._out << 1 & 0x1FFFFFFFF
            if (level := self._out > 0xFFFFFFFF) != self._level:
                self._level = level
                self._from_adc.set_input_value(level)
            return
        if lines != self._at_fall:
            self._chip.complain("an I2S line changed as its clock rose")
        self._in, self._bits = self._in << 1 | bit, self._bits + 1
        if right != self._right:  # this bit was the last of the other side's word
            self._next_word(right)

    def _next_word(self, right: bool) -> None:
        if self._bits == 32 and len(self._heard) % 2 != right:
            self._heard.append(self._in)
        elif self._heard:  # the clocks were restarted, and the frame is lost
            del self._heard[len(self._heard) // 2 * 2 :]
        sample = self._talkers[(len(self._heard) // 2 * 2 + right) % len(self._talkers)]
        self._right, self._bits, self._in = right, 0, 0
        self._out = sample << 16 | 0xA500  # with noise in the bits that are not used
        if not right and len(self._heard) % 512 == 2:
            self._check_clocks()

    def _check_clocks(self) -> None:
        chip, clocks = self._chip, self._chip.mcu.clocks
        _require_pins(chip, _CLOCK_OUT, (21,), ())
        if clocks.gpout0_ctrl != 0x18C0 or chip.hertz * 256 / clocks.gpout0_div != 256 * 16000:
            chip.complain("the master clock is not a square wave of 256 times 16 kHz")
        self.hertz = 256e9 / (chip.nanoseconds - self._last_frame_at)
        self._last_frame_at = chip.nanoseconds


class Cable:
    """UART0 as a pyserial port. The chip runs while the host waits for it."""

    def __init__(self, chip: Chip) -> None:
        self.baudrate = 115_200
        self._chip, self._uart = chip, chip.mcu.uart[0]
        self._down: deque[int] = deque()
        self._up = bytearray()
        self._next_byte = chip.mcu.clock.create_alarm(self._deliver)
        self._uart.on_byte = self._up.append

    @property
    def in_waiting(self) -> int:
        return len(self._up)

    def write(self, data: bytes) -> None:
        self._down.extend(data)
        self._next_byte.schedule(10e9 / self.baudrate)

    def read(self, count: int) -> bytes:
        if not self._up:
            self._chip.run(0.001)
        data = bytes(self._up[:count])
        del self._up[:count]
        return data

    def close(self) -> None:
        self._down.clear()

    def _deliver(self) -> None:
        uart = self._uart
        if not self._down:
            return
        byte = self._down.popleft()
        self._next_byte.schedule(10e9 / self.baudrate)
        if (
            uart.enabled
            and uart.word_length == 8
            and abs(uart.baud_rate / self.baudrate - 1) < 0.02
        ):
            _require_pins(self._chip, _UART, (0,), (1,))
            if uart.rx_fifo.full:
                self._chip.complain("the UART's receive FIFO overflowed")
            uart.feed_byte(byte)
