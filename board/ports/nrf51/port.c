/* Nordic nRF51 (Cortex-M0), wired as on a BBC micro:bit. */
#include "bare.h"
#include "board.h"

#define CLOCK_HFCLKSTART REGISTER(0x40000000)

#define GPIO_OUTSET REGISTER(0x50000508)
#define GPIO_PIN_CNF(pin) REGISTER(0x50000700 + 4 * (pin))
#define TX_PIN 24
#define RX_PIN 25

#define UART_STARTRX REGISTER(0x40002000)
#define UART_STARTTX REGISTER(0x40002008)
#define UART_RXDRDY REGISTER(0x40002108)
#define UART_TXDRDY REGISTER(0x4000211c)
#define UART_INTENSET REGISTER(0x40002304)
#define UART_ENABLE REGISTER(0x40002500)
#define UART_PSELTXD REGISTER(0x4000250c)
#define UART_PSELRXD REGISTER(0x40002514)
#define UART_RXD REGISTER(0x40002518)
#define UART_TXD REGISTER(0x4000251c)
#define UART_BAUDRATE REGISTER(0x40002524)
/* A micro:bit's USB bridge makes only 1,500,000 / n baud. Both chips make this rate exactly. */
#define BAUD_250000 0x04000000

#define TIMER_START REGISTER(0x40008000)
#define TIMER_CAPTURE REGISTER(0x40008040)
#define TIMER_BITMODE REGISTER(0x40008508)
#define TIMER_PRESCALER REGISTER(0x40008510)
#define TIMER_CC REGISTER(0x40008540)

#define NVMC_READY REGISTER(0x4001e400)
#define NVMC_CONFIG REGISTER(0x4001e504)
#define NVMC_ERASEPAGE REGISTER(0x4001e508)
enum { NVMC_READ, NVMC_WRITE, NVMC_ERASE };

#define STORE 0x3e000u

static pyedge_board app;
static uint64_t memory[PYEDGE_WORDS(2560)];

static void nvmc_mode(uint32_t mode)
{
    while (!NVMC_READY) {
    }
    NVMC_CONFIG = mode;
}

static void erase(uint32_t offset)
{
    nvmc_mode(NVMC_ERASE);
    NVMC_ERASEPAGE = STORE + offset;
    nvmc_mode(NVMC_READ);
}

static void program(uint32_t offset, uint32_t word)
{
    nvmc_mode(NVMC_WRITE);
    REGISTER(STORE + offset) = word;
    nvmc_mode(NVMC_READ);
}

static void send(uint8_t byte)
{
    UART_TXDRDY = 0;
    UART_TXD = byte;
    while (!UART_TXDRDY) {
    }
}

void pyedge_uart_interrupt(void)
{
    while (UART_RXDRDY) {
        UART_RXDRDY = 0;
        pyedge_board_receive(&app, (uint8_t)UART_RXD);
    }
}

static uint32_t ticks(void)
{
    TIMER_CAPTURE = 1;
    return TIMER_CC;
}

static const pyedge_board_port PORT = {
    .name = "nrf51",
    .flash = {(const uint8_t *)STORE, 4096, 1024, erase, program},
    .memory = memory,
    .memory_bytes = sizeof memory,
    .send = send,
    .sleep = pyedge_cpu_sleep,
    .ticks = ticks,
    .ticks_per_second = 1000000,
    .stack_bytes = pyedge_bare_stack_bytes,
};

int main(void)
{
    CLOCK_HFCLKSTART = 1; /* the RC oscillator is too loose for a UART */
    TIMER_BITMODE = 3;    /* 32 bits */
    TIMER_PRESCALER = 4;  /* 16 MHz / 2^4 */
    pyedge_board_init(&app, &PORT);

    GPIO_OUTSET = 1u << TX_PIN;
    GPIO_PIN_CNF(TX_PIN) = 3; /* output */
    GPIO_PIN_CNF(RX_PIN) = 0; /* input */
    UART_PSELTXD = TX_PIN;
    UART_PSELRXD = RX_PIN;
    UART_BAUDRATE = BAUD_250000;
    UART_ENABLE = 4;
    UART_INTENSET = 1u << 2; /* RXDRDY */
    UART_STARTTX = 1;
    UART_STARTRX = 1;
    TIMER_START = 1; /* last, because only this makes QEMU notice that the UART listens */
    pyedge_cpu_enable_interrupt(UART_IRQ);
    for (;;)
        pyedge_board_step(&app);
}
