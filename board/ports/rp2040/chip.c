/* Brings the chip from any state to a known one. A restart after a fault resets only the
 * processor, so the clocks may be on the PLL already, and the DMA may still be running. */
#include "rp2040.h"

#define CRYSTAL_HERTZ 12000000u
#define CRYSTAL_START_MS 64u /* the crystals of some boards need far more than the usual 1 ms */
#define PLL_FEEDBACK 128u    /* 1,536 MHz, within the oscillator's 750 to 1,600 */
#define PLL_DIVIDER 5u       /* twice over */
#define WATCHDOG_SECONDS 2u

#if CRYSTAL_HERTZ * PLL_FEEDBACK != SYSTEM_HERTZ * PLL_DIVIDER * PLL_DIVIDER
#error "the PLL does not make SYSTEM_HERTZ"
#endif

static void await(const volatile uint32_t *status, uint32_t bits)
{
    while ((*status & bits) != bits) {
    }
}

void pyedge_rp2040_release(uint32_t resets)
{
    CLEAR_BITS(RESETS_RESET, resets);
    await(&RESETS_RESET_DONE, resets);
}

static void run_from_crystal(void)
{
    CLK_SYS_RESUS_CTRL = 0;
    CLEAR_BITS(CLK_SYS_CTRL, CLK_SYS_SRC_AUX);
    await(&CLK_SYS_SELECTED, 1u << CLK_SYS_SRC_REF);

    XOSC_STARTUP = CRYSTAL_HERTZ / 1000 * CRYSTAL_START_MS / 256;
    XOSC_CTRL = XOSC_ENABLE | XOSC_RANGE_1_15MHZ;
    await(&XOSC_STATUS, XOSC_STABLE);
    CLK_REF_DIV = CLK_DIV_INT(1u);
    CLK_REF_CTRL = CLK_REF_SRC_XOSC;
    await(&CLK_REF_SELECTED, 1u << CLK_REF_SRC_XOSC);
}

static void run_from_pll(void)
{
    pyedge_rp2040_release(RESET_PLL_SYS);
    PLL_SYS_CS = PLL_REFDIV(1u);
    PLL_SYS_FBDIV_INT = PLL_FEEDBACK;
    CLEAR_BITS(PLL_SYS_PWR, PLL_PD | PLL_VCOPD);
    await(&PLL_SYS_CS, PLL_LOCK);
    PLL_SYS_PRIM = PLL_POSTDIV(PLL_DIVIDER, PLL_DIVIDER);
    CLEAR_BITS(PLL_SYS_PWR, PLL_POSTDIVPD);

    /* The auxiliary selector glitches, so it is set before the clock is taken from it. */
    CLK_SYS_DIV = CLK_DIV_INT(1u);
    CLK_SYS_CTRL = CLK_SYS_AUXSRC_PLL_SYS | CLK_SYS_SRC_REF;
    SET_BITS(CLK_SYS_CTRL, CLK_SYS_SRC_AUX);
    await(&CLK_SYS_SELECTED, 1u << CLK_SYS_SRC_AUX);

    /* The UART and the SPI do not leave reset without this clock. */
    CLK_PERI_CTRL = CLK_PERI_AUXSRC_CLK_SYS | CLK_ENABLE;
}

void pyedge_rp2040_feed_watchdog(void)
{
    WATCHDOG_LOAD = 2 * WATCHDOG_SECONDS * TICKS_PER_SECOND; /* it counts twice: RP2040-E1 */
}

/* The watchdog's tick is the timer's too. By itself the watchdog resets nothing at all. */
static void start_watchdog(void)
{
    WATCHDOG_TICK = WATCHDOG_TICK_ENABLE | CRYSTAL_HERTZ / TICKS_PER_SECOND;
    PSM_WDSEL = PSM_ALL & ~(PSM_ROSC | PSM_XOSC);
    pyedge_rp2040_feed_watchdog();
    WATCHDOG_CTRL = WATCHDOG_ENABLE | WATCHDOG_PAUSE_IN_DEBUG;
}

void pyedge_rp2040_start_chip(void)
{
    const uint32_t plls = RESET_PLL_SYS | RESET_PLL_USB;

    /* The flash needs its pins, and the processor may need a PLL until it has left it. */
    SET_BITS(RESETS_RESET, RESET_ALL & ~(RESET_IO_QSPI | RESET_PADS_QSPI | RESET_SYSCFG | plls));
    run_from_crystal();
    start_watchdog();
    SET_BITS(RESETS_RESET, plls);
    run_from_pll();
    pyedge_rp2040_release(RESET_IO_BANK0 | RESET_PADS_BANK0 | RESET_TIMER);
}

uint32_t pyedge_rp2040_ticks(void)
{
    return TIMER_TIMERAWL;
}

void pyedge_rp2040_connect_pin(unsigned pin, uint32_t function, uint32_t pad)
{
    GPIO_CTRL(pin) = function;
    PADS_GPIO(pin) = pad;
}

void pyedge_rp2040_set_output(unsigned pin, bool high)
{
    if (high)
        SIO_GPIO_OUT_SET = 1u << pin;
    else
        SIO_GPIO_OUT_CLR = 1u << pin;
}

void pyedge_rp2040_make_output(unsigned pin, bool high)
{
    pyedge_rp2040_set_output(pin, high);
    SIO_GPIO_OE_SET = 1u << pin;
    pyedge_rp2040_connect_pin(pin, FUNC_SIO, PAD_OUTPUT);
}

void pyedge_rp2040_enable_interrupt(unsigned number, unsigned priority)
{
    /* This processor takes only whole words here, and uses the top two bits of each byte. */
    const unsigned shift = 8 * (number % 4) + 6;

    NVIC_IPR(number / 4) = (NVIC_IPR(number / 4) & ~(3u << shift)) | priority << shift;
    pyedge_cpu_enable_interrupt(number);
}

/* This starts nothing. Every start loads the count again. */
void pyedge_rp2040_set_dma(unsigned channel, const volatile void *from, volatile void *to,
                           uint32_t count, uint32_t control)
{
    DMA_READ_ADDR(channel) = (uintptr_t)from;
    DMA_WRITE_ADDR(channel) = (uintptr_t)to;
    DMA_TRANS_COUNT(channel) = count;
    DMA_AL1_CTRL(channel) = control | DMA_EN;
}
