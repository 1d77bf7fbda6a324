/* The ADS1299 driver's bus on SPI0. Commands go a byte at a time, and samples by DMA:
 *
 *     data ready --> DMA reads chip 1 --> interrupt --> DMA reads chip 2 --> interrupt --> wearable
 *
 * The processor sleeps or works meanwhile. */
#include "ads1299.h"
#include "pyedge_compiler.h"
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

static void transfer(void *context, uint8_t *bytes, size_t count)
{
    (void)context;
    for (size_t i = 0; i < count; i++) {
        SPI0_DR = bytes[i];
        while ((SPI0_SR & (SPI_RNE | SPI_BSY)) != SPI_RNE) {
        }
        bytes[i] = (uint8_t)SPI0_DR;
    }
}

/* Only a start waits for long, in the main loop. It sleeps from one block of audio to the next. */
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

static volatile bool listening, reading;

/* The sample that is being read. Only the two interrupts use it, and neither preempts the other.
 * Either may have been left pending by a stop or a restart, so each first checks that it is due. */
static struct {
    uint32_t ticks, leads_off;
    unsigned chip;
    bool sound;
    uint8_t bytes[PYEDGE_ADS1299_SAMPLE_BYTES];
    int32_t counts[PYEDGE_ADS1299_CHANNELS * PYEDGE_ADS1299_CHIPS];
} sample;

void pyedge_rp2040_connect_eeg(void)
{
    pyedge_rp2040_release(RESET_SPI0);
    SPI0_CPSR = SCLK_DIVIDER;
    SPI0_CR0 = SPI_DSS_8 | SPI_SPH; /* mode 1 */
    SPI0_DMACR = SPI_RXDMAE | SPI_TXDMAE;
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
    pyedge_rp2040_enable_interrupt(DMA_IRQ_1, PRIORITY_EEG);
}

static bool saw_edge(void)
{
    return GPIO_INTR(PIN_EEG_DRDY) & GPIO_EDGE_LOW(PIN_EEG_DRDY);
}

static void forget_edge(void)
{
    GPIO_INTR(PIN_EEG_DRDY) = GPIO_EDGE_LOW(PIN_EEG_DRDY);
}

/* A channel that is chained to itself starts no other. */
static void set_up_dma(void)
{
    static const uint8_t zero = 0;

    pyedge_rp2040_set_dma(EEG_OUT, &zero, &SPI0_DR, sizeof sample.bytes,
                          DMA_TREQ_SPI0_TX | DMA_CHAIN_TO(EEG_OUT));
    pyedge_rp2040_set_dma(EEG_IN, &SPI0_DR, sample.bytes, sizeof sample.bytes,
                          DMA_TREQ_SPI0_RX | DMA_INCR_WRITE | DMA_CHAIN_TO(EEG_IN));
    DMA_INTE1 = 1u << EEG_IN;
}

void pyedge_rp2040_use_channels(uint32_t channels)
{
    adc.unused = ~channels;
}

uint32_t pyedge_rp2040_start_eeg(void)
{
    const pyedge_ads1299_status status = pyedge_ads1299_start(&adc);

    if (status == PYEDGE_ADS1299_OK) {
        set_up_dma();
        forget_edge();
        listening = true;
        SET_BITS(GPIO_PROC0_INTE(PIN_EEG_DRDY), GPIO_EDGE_LOW(PIN_EEG_DRDY));
    }
    return (uint32_t)status;
}

void pyedge_rp2040_stop_eeg(void)
{
    listening = false;
    CLEAR_BITS(GPIO_PROC0_INTE(PIN_EEG_DRDY), GPIO_EDGE_LOW(PIN_EEG_DRDY));
    while (reading) {
    }
    pyedge_ads1299_stop(&adc);
}

static void set_select(bool high)
{
    set_pin(NULL, sample.chip == 0 ? PYEDGE_ADS1299_PIN_CS1 : PYEDGE_ADS1299_PIN_CS2, high);
}

static void read_chip(void)
{
    set_select(false);
    DMA_WRITE_ADDR(EEG_IN) = (uintptr_t)sample.bytes;
    DMA_MULTI_CHAN_TRIGGER = 1u << EEG_OUT | 1u << EEG_IN;
}

/* The next edge is remembered, but interrupts only when this sample has been read. */
void pyedge_rp2040_eeg_ready_interrupt(void)
{
    if (!saw_edge())
        return;
    CLEAR_BITS(GPIO_PROC0_INTE(PIN_EEG_DRDY), GPIO_EDGE_LOW(PIN_EEG_DRDY));
    if (!listening || reading)
        return;
    sample.ticks = pyedge_rp2040_ticks();
    forget_edge();
    reading = sample.sound = true;
    sample.chip = sample.leads_off = 0;
    read_chip();
}

void pyedge_rp2040_eeg_read_interrupt(pyedge_wearable *wearable)
{
    const uint32_t last_edge = pyedge_rp2040_ticks();

    if (!reading)
        return;

    /* Unpacking fills most of the pause that the chip needs before CS rises. */
    DMA_INTS1 = 1u << EEG_IN;
    PYEDGE_FENCE();
    if (!pyedge_ads1299_unpack(&adc, sample.chip, sample.bytes, sample.counts, &sample.leads_off))
        sample.sound = false;
    while (pyedge_rp2040_ticks() - last_edge <= PYEDGE_ADS1299_RELEASE_US) {
    }
    set_select(true);
    if (++sample.chip < pyedge_ads1299_chips_in_use(&adc)) {
        read_chip();
        return;
    }

    /* Another edge by now means that the read may have mixed two samples. */
    if (saw_edge())
        sample.sound = false;
    pyedge_wearable_eeg(wearable, sample.ticks, sample.sound ? sample.counts : NULL,
                        sample.leads_off);
    reading = false;
    if (listening)
        SET_BITS(GPIO_PROC0_INTE(PIN_EEG_DRDY), GPIO_EDGE_LOW(PIN_EEG_DRDY));
}
