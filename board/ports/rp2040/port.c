/* A Raspberry Pi Pico as the wearable of docs/hardware.md. */
#include "ads1299.h"
#include "rp2040.h"

#define BAUD 921600u
#define INMP441_DBFS (-26) /* its sensitivity, by its data sheet */

static pyedge_wearable wearable;
static pyedge_separator separator;
static uint64_t memory[PYEDGE_WORDS(32768)];

static void send(uint8_t byte)
{
    while (UART0_FR & UART_TXFF) {
    }
    UART0_DR = byte;
}

/* Emptying the FIFO clears both of its interrupts: that it is half full, and that it has paused. */
void pyedge_uart_interrupt(void)
{
    while (!(UART0_FR & UART_RXFE))
        pyedge_board_receive(&wearable.app, (uint8_t)UART0_DR);
}

static void start_uart(void)
{
    const uint32_t divider_64ths = (4 * SYSTEM_HERTZ + BAUD / 2) / BAUD; /* 0.13 % slow */

    pyedge_rp2040_release(RESET_UART0);
    UART0_IBRD = divider_64ths / 64;
    UART0_FBRD = divider_64ths % 64;
    UART0_LCR_H = UART_WLEN_8 | UART_FEN; /* this write also latches the divider */
    UART0_IMSC = UART_RXIM | UART_RTIM;
    pyedge_rp2040_connect_pin(PIN_UART_RX, FUNC_UART, PAD_INPUT | PAD_PUE); /* idle if unplugged */
    pyedge_rp2040_connect_pin(PIN_UART_TX, FUNC_UART, PAD_OUTPUT);
    UART0_CR = UART_UARTEN | UART_TXE | UART_RXE;
    pyedge_rp2040_enable_interrupt(UART_IRQ, PRIORITY_UART);
}

void pyedge_port_interrupt(int number)
{
    if (number == DMA_IRQ_0)
        pyedge_rp2040_audio_interrupt(&wearable);
    else if (number == DMA_IRQ_1)
        pyedge_rp2040_eeg_read_interrupt(&wearable);
    else if (number == IO_IRQ_BANK0)
        pyedge_rp2040_eeg_ready_interrupt();
}

static void show_cue(uint8_t talker)
{
    pyedge_rp2040_set_output(PIN_CUE_1, talker == 1);
    pyedge_rp2040_set_output(PIN_CUE_2, talker == 2);
}

static bool button_is_down(void)
{
    return !(SIO_GPIO_IN >> PIN_BUTTON & 1u);
}

/* Reading a sample takes three interrupts, and only the last brings work. */
static void sleep_until(const volatile bool *awake)
{
    while (!*awake)
        pyedge_cpu_sleep(awake);
}

static const pyedge_board_port PORT = {
    .name = "rp2040",
    .flash = {(const uint8_t *)(XIP_BASE + STORE_OFFSET), SLOT_BYTES, FLASH_SECTOR_BYTES,
              pyedge_rp2040_erase, pyedge_rp2040_program},
    .memory = memory,
    .memory_bytes = sizeof memory,
    .send = send,
    .sleep = sleep_until,
    .ticks = pyedge_rp2040_ticks,
    .ticks_per_second = TICKS_PER_SECOND,
    .stack_bytes = pyedge_bare_stack_bytes,
};

static const pyedge_sensors SENSORS = {
    .channels = PYEDGE_ADS1299_CHANNELS * PYEDGE_ADS1299_CHIPS,
    .eeg_hertz = EEG_HERTZ,
    .femtovolts_per_count = PYEDGE_ADS1299_FEMTOVOLTS(EEG_GAIN),
    .audio_hertz = AUDIO_HERTZ,
    .audio_block = AUDIO_BLOCK,
    .start_eeg = pyedge_rp2040_start_eeg,
    .stop_eeg = pyedge_rp2040_stop_eeg,
    .feed_watchdog = pyedge_rp2040_feed_watchdog,
    .on_cue = show_cue,
    .separator = &separator,
    .ears = PYEDGE_EARS,
    .keeps_settings = true,
    .power_up_ms = PYEDGE_POWER_UP_MS,
    .use_channels = pyedge_rp2040_use_channels,
    .button_is_down = button_is_down,
    .microphone_dbfs = PYEDGE_EARS ? INMP441_DBFS : 0,
};

int main(void)
{
    pyedge_rp2040_start_chip();
    pyedge_rp2040_make_output(PIN_REGULATOR_PWM, true);
    pyedge_rp2040_make_output(PIN_CUE_1, false);
    pyedge_rp2040_make_output(PIN_CUE_2, false);
    pyedge_rp2040_connect_pin(PIN_BUTTON, FUNC_SIO, PAD_INPUT | PAD_PUE);
    pyedge_rp2040_connect_eeg();
    if (pyedge_wearable_init(&wearable, &PORT, &SENSORS) != PYEDGE_OK)
        return 1;
    start_uart();
    pyedge_rp2040_start_audio();
    for (;;)
        pyedge_board_step(&wearable.app);
}
