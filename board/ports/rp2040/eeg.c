/* The ADS1299 driver's bus on SPI0, and its data-ready line as an interrupt. */
#include "ads1299.h"
#include "rp2040.h"

#define SCLK_DIVIDER 16u /* 3.84 MHz, which loose wires still carry */
#define LONG_WAIT_US 1000u

static void set_pin(void *context, pyedge_ads1299_pin pin, bool high)
{
    static const uint8_t numbers[] = {[PYEDGE_ADS1299_PIN_CS1] = PIN_EEG_CS1,
                                      [PYEDGE_ADS1299_PIN_CS2] = PIN_EEG_CS2,
                                      [PYEDGE_ADS1299_PIN_RESET] = PIN_EEG_RESET};

    (void)context;
    pyedge_rp2040_set_output(numbers[pin], high);
}

/* No more bytes are under way than the receive FIFO holds, so an interrupt cannot lose any. */
static void transfer(void *context, uint8_t *bytes, size_t count)
{
    (void)context;
    for (size_t sent = 0, received = 0; received < count;) {
        if (sent < count && sent - received < SPI_FIFO_DEPTH)
            SPI0_DR = bytes[sent++];
        else if (SPI0_SR & SPI_RNE)
            bytes[received++] = (uint8_t)SPI0_DR;
    }
    while (SPI0_SR & SPI_BSY) {
    }
}

/* Only a start waits for long, in the main loop. It sleeps from one block of audio to the next.
 * The short waits must not feed the watchdog, since they go on while the main loop hangs. */
static void wait_for(void *context, uint32_t microseconds)
{
    const uint32_t start = pyedge_rp2040_ticks();

    (void)context;
    while (pyedge_rp2040_ticks() - start <= microseconds) { /* the first tick may be cut short */
        if (microseconds >= LONG_WAIT_US) {
            pyedge_rp2040_feed_watchdog();
            __asm__ volatile("wfi");
        }
    }
}

static const pyedge_ads1299_bus BUS = {NULL, set_pin, transfer, wait_for};
static pyedge_ads1299 adc = {
    .bus = &BUS,
    .config = {.chips = PYEDGE_ADS1299_CHIPS,
               .hertz = EEG_HERTZ,
               .gain = EEG_GAIN,
               .bias = true,
               .lead_off = true},
};

void pyedge_rp2040_connect_eeg(void)
{
    pyedge_rp2040_release(RESET_SPI0);
    SPI0_CPSR = SCLK_DIVIDER;
    SPI0_CR0 = SPI_DSS_8 | SPI_SPH; /* mode 1 */
    SPI0_CR1 = SPI_SSE;

    pyedge_rp2040_connect_pin(PIN_EEG_SCLK, FUNC_SPI, PAD_OUTPUT);
    pyedge_rp2040_connect_pin(PIN_EEG_DIN, FUNC_SPI, PAD_OUTPUT);
    pyedge_rp2040_make_output(PIN_EEG_CS1, true);
    pyedge_rp2040_make_output(PIN_EEG_CS2, true);
    pyedge_rp2040_make_output(PIN_EEG_RESET, true);

    /* With these pulls a missing chip reads as zeros, and is never ready. */
    pyedge_rp2040_connect_pin(PIN_EEG_DOUT, FUNC_SPI, PAD_INPUT | PAD_PDE);
    pyedge_rp2040_connect_pin(PIN_EEG_DRDY, FUNC_SIO, PAD_INPUT | PAD_PUE);
    pyedge_rp2040_enable_interrupt(IO_IRQ_BANK0, PRIORITY_EEG);
}

static void forget_edge(void)
{
    GPIO_INTR(PIN_EEG_DRDY) = GPIO_EDGE_LOW(PIN_EEG_DRDY);
}

void pyedge_rp2040_use_channels(uint32_t channels)
{
    adc.unused = ~channels;
}

uint32_t pyedge_rp2040_start_eeg(void)
{
    const pyedge_ads1299_status status = pyedge_ads1299_start(&adc);

    if (status == PYEDGE_ADS1299_OK) {
        forget_edge();
        SET_BITS(GPIO_PROC0_INTE(PIN_EEG_DRDY), GPIO_EDGE_LOW(PIN_EEG_DRDY));
    }
    return (uint32_t)status;
}

void pyedge_rp2040_stop_eeg(void)
{
    CLEAR_BITS(GPIO_PROC0_INTE(PIN_EEG_DRDY), GPIO_EDGE_LOW(PIN_EEG_DRDY));

    /* Reading it back waits for the write, so that an edge from just before is served now, and
     * not in the middle of a command. */
    (void)GPIO_PROC0_INTE(PIN_EEG_DRDY);
    __asm__ volatile("dsb; isb" ::: "memory");
    pyedge_ads1299_stop(&adc);
}

void pyedge_rp2040_eeg_interrupt(pyedge_wearable *wearable)
{
    const uint32_t now = pyedge_rp2040_ticks();
    int32_t counts[PYEDGE_ADS1299_CHANNELS * PYEDGE_ADS1299_CHIPS];
    uint32_t leads_off;

    forget_edge();
    const bool sound = pyedge_ads1299_read(&adc, counts, &leads_off);

    /* Another edge by now means that the read may have mixed two samples. */
    const bool overtaken = GPIO_INTR(PIN_EEG_DRDY) & GPIO_EDGE_LOW(PIN_EEG_DRDY);
    pyedge_wearable_eeg(wearable, now, sound && !overtaken ? counts : NULL, leads_off);
}
