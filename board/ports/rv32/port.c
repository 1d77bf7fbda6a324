/* QEMU's RISC-V `virt` machine: a 16550 UART, and CFI flash with Intel's commands. */
#include "bare.h"
#include "board.h"

#define UART(offset) (*(volatile uint8_t *)(uintptr_t)(0x10000000u + (offset)))
#define UART_DATA UART(0)
#define UART_IER UART(1)
#define UART_DIVISOR_LOW UART(0)
#define UART_DIVISOR_HIGH UART(1)
#define UART_FCR UART(2)
#define UART_LCR UART(3)
#define UART_LSR UART(5)
enum { RECEIVED = 0x01, ROOM = 0x20 };

#define MTIME REGISTER(0x0200bff8)

#define STORE 0x22000000u
#define SECTOR_BYTES 0x40000u
/* Two 16-bit chips side by side, so each command is doubled. */
#define CFI(command) (0x00010001u * (command))

static pyedge_board app;
static uint64_t memory[PYEDGE_WORDS(32768)];

static void flash_command(uint32_t offset, uint32_t first, uint32_t second)
{
    REGISTER(STORE + offset) = first;
    REGISTER(STORE + offset) = second;
    while (!(REGISTER(STORE + offset) & 0x80)) {
    }
    REGISTER(STORE + offset) = CFI(0xff); /* back to reading the array */
}

static void erase(uint32_t offset)
{
    flash_command(offset, CFI(0x20), CFI(0xd0));
}

static void program(uint32_t offset, uint32_t word)
{
    flash_command(offset, CFI(0x40), word);
}

static void send(uint8_t byte)
{
    while (!(UART_LSR & ROOM)) {
    }
    UART_DATA = byte;
}

void pyedge_uart_interrupt(void)
{
    while (UART_LSR & RECEIVED)
        pyedge_board_receive(&app, UART_DATA);
}

static uint32_t ticks(void)
{
    return MTIME;
}

static const pyedge_board_port PORT = {
    .name = "rv32-virt",
    .flash = {(const uint8_t *)STORE, SECTOR_BYTES, SECTOR_BYTES, erase, program},
    .memory = memory,
    .memory_bytes = sizeof memory,
    .send = send,
    .sleep = pyedge_cpu_sleep,
    .ticks = ticks,
    .ticks_per_second = 10000000,
    .stack_bytes = pyedge_bare_stack_bytes,
};

int main(void)
{
    pyedge_board_init(&app, &PORT);
    UART_LCR = 0x80;      /* opens the divisor */
    UART_DIVISOR_LOW = 1; /* 230,400 baud, the most that its 3.6864 MHz clock makes */
    UART_DIVISOR_HIGH = 0;
    UART_LCR = 0x03; /* 8 bits, no parity */
    UART_FCR = 0xc1; /* interrupt at 14 bytes, or after a pause */
    UART_IER = RECEIVED;
    (void)UART_DATA; /* drops a stale byte, and so lets the next one in */
    pyedge_cpu_enable_interrupt(UART_IRQ);
    for (;;)
        pyedge_board_step(&app);
}
