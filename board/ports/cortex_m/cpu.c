/* Start-up, sleep and interrupts for any Cortex-M. UART_IRQ comes from the toolchain file. */
#include "bare.h"

#define CPACR REGISTER(0xe000ed88)
#define AIRCR REGISTER(0xe000ed0c)
#define NVIC_ISER(n) REGISTER(0xe000e100 + 4 * (n))

extern uint32_t stack_top[];

void cpu_reset(void)
{
#if defined(__ARM_FP) || defined(__ARM_FEATURE_MVE)
    CPACR |= 0xfu << 20; /* Helium uses the floating-point unit's registers */
    __asm__ volatile("dsb; isb");
#endif
    bare_start();
}

/* A fault restarts the board, which the host notices and recovers from. */
static void fault(void)
{
    AIRCR = 0x05fa0004;
    for (;;) {
    }
}

__attribute__((weak)) void uart_interrupt(void)
{
}

__attribute__((section(".vectors"), used)) static const struct {
    const void *stack;                     // cppcheck-suppress unusedStructMember
    void (*handlers[16 + UART_IRQ])(void); // cppcheck-suppress unusedStructMember
} VECTORS = {stack_top, {cpu_reset, fault, fault, [15 + UART_IRQ] = uart_interrupt}};

void cpu_enable_interrupt(unsigned number)
{
    NVIC_ISER(number / 32) = 1u << number % 32;
}

void cpu_sleep(const volatile bool *awake)
{
    __asm__ volatile("cpsid i" ::: "memory");
    if (!*awake)
        __asm__ volatile("wfi"); /* a masked interrupt still ends it */
    __asm__ volatile("cpsie i; isb" ::: "memory");
}

uintptr_t cpu_semihost(uintptr_t operation, const void *arguments)
{
    register uintptr_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}
