/* Two spare registers stand in for files; tests/board/simavr_host.c serves them. */
#include <avr/io.h>

#include "io.h"

typedef char int_has_16_bits[sizeof(int) == 2 ? 1 : -1];

void io_open(void)
{
}

void io_read(void *to, size_t size)
{
    for (uint8_t *at = to; size > 0; size--)
        *at++ = GPIOR1;
}

void io_write(const void *from, size_t size)
{
    for (const uint8_t *at = from; size > 0; size--)
        GPIOR2 = *at++;
}

void io_exit(void)
{
    __asm__ volatile("cli\n\tsleep");
}

void io_paint_stack(void)
{
}

uintptr_t io_lowest_stack(void)
{
    return SP;
}
