/* Arm's MPS2 (AN385, AN386) and MPS3 (AN547) boards, which share their UART and timer.
 * They have no flash to spare, so a region of RAM stands in, under NOR's rules. */
#include "bare.h"
#include "board.h"

#ifdef MPS3
#define UART 0x49303000u
#define TIMER_HZ 32000000u
#define STORE 0x60000000u
#define FPGAIO 0x49302000u
#else
#define UART 0x40004000u
#define TIMER_HZ 25000000u
#define STORE 0x21000000u
#define FPGAIO 0x40028000u
#endif

#define UART_DATA REGISTER(UART)
#define UART_STATE REGISTER(UART + 0x04)
#define UART_CTRL REGISTER(UART + 0x08)
#define UART_INTCLEAR REGISTER(UART + 0x0c)
#define UART_BAUDDIV REGISTER(UART + 0x10)
enum { TX = 1, RX = 2, RX_INTERRUPT = 8 };

#define FPGAIO_COUNTER REGISTER(FPGAIO + 0x18)
#define BAUD 921600u
#define PAGE_BYTES 4096u

static pyedge_board app;
static uint64_t memory[PYEDGE_WORDS(32768)];

static void erase(uint32_t offset)
{
    for (uint32_t at = 0; at < PAGE_BYTES; at += 4)
        REGISTER(STORE + offset + at) = 0xffffffff;
}

static void program(uint32_t offset, uint32_t word)
{
    REGISTER(STORE + offset) &= word;
}

static void send(uint8_t byte)
{
    while (UART_STATE & TX) {
    }
    UART_DATA = byte;
}

void pyedge_uart_interrupt(void)
{
    UART_INTCLEAR = RX;
    while (UART_STATE & RX)
        pyedge_board_receive(&app, (uint8_t)UART_DATA);
}

static uint32_t ticks(void)
{
    return FPGAIO_COUNTER;
}

static const pyedge_board_port PORT = {
    .name = BOARD_NAME,
    .flash = {(const uint8_t *)STORE, 48 * PAGE_BYTES, PAGE_BYTES, erase, program},
    .memory = memory,
    .memory_bytes = sizeof memory,
    .send = send,
    .sleep = pyedge_cpu_sleep,
    .ticks = ticks,
    .ticks_per_second = TIMER_HZ,
    .stack_bytes = pyedge_bare_stack_bytes,
};

int main(void)
{
    pyedge_board_init(&app, &PORT);
    UART_BAUDDIV = (TIMER_HZ + BAUD / 2) / BAUD; /* the nearest divider is within 1 % */
    UART_CTRL = TX | RX | RX_INTERRUPT;
    (void)UART_DATA; /* drops a stale byte, and so lets the next one in */
    pyedge_cpu_enable_interrupt(UART_IRQ);
    for (;;)
        pyedge_board_step(&app);
}
