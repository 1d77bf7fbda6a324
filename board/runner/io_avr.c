/* The job comes in, and the output goes out, over the first UART. */
#include <avr/io.h>

#include "io.h"

typedef char int_has_16_bits[sizeof(int) == 2 ? 1 : -1];

void io_open(void)
{
    UCSR0B = 1 << RXEN0 | 1 << TXEN0;
    io_write("R", 1); /* ready */
}

void io_read(void *to, size_t size)
{
    for (uint8_t *at = to; size > 0; size--) {
        while (!(UCSR0A & 1 << RXC0))
            continue;
        *at++ = UDR0;
    }
}

void io_write(const void *from, size_t size)
{
    for (const uint8_t *at = from; size > 0; size--) {
        while (!(UCSR0A & 1 << UDRE0))
            continue;
        UDR0 = *at++;
    }
}

void io_exit(void)
{
    for (;;)
        continue;
}

void io_paint_stack(void)
{
}

uintptr_t io_lowest_stack(void)
{
    return SP;
}
