/* The little of a C runtime that the firmware needs. Its symbols come from sections.ld. */
#include <stddef.h>

#include "bare.h"

#define PAINT UINT32_C(0xa5c3a5c3)

extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[];
extern uint32_t stack_bottom[], stack_top[];

int main(void);

static size_t words_between(const uint32_t *start, const uint32_t *end)
{
    return ((uintptr_t)end - (uintptr_t)start) / 4;
}

void bare_paint_stack(void)
{
    volatile uint32_t here = 0;
    const size_t unused = ((uintptr_t)&here - (uintptr_t)stack_bottom) / 4 - 8;

    for (size_t i = 0; i < unused; i++)
        stack_bottom[i] = PAINT;
}

uint32_t bare_stack_bytes(void)
{
    const size_t words = words_between(stack_bottom, stack_top);
    size_t untouched = 0;

    while (untouched < words && stack_bottom[untouched] == PAINT)
        untouched++;
    return (uint32_t)(4 * (words - untouched));
}

void bare_start(void)
{
    for (size_t i = 0; i < words_between(data_start, data_end); i++)
        data_start[i] = data_image[i];
    for (size_t i = 0; i < words_between(bss_start, bss_end); i++)
        bss_start[i] = 0;
    bare_paint_stack();
    main();
    for (;;) {
    }
}

/* Compilers call these two to copy and clear structures. */
void *memcpy(void *to, const void *from, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((volatile uint8_t *)to)[i] = ((const uint8_t *)from)[i];
    return to;
}

void *memset(void *to, int value, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((volatile uint8_t *)to)[i] = (uint8_t)value;
    return to;
}
