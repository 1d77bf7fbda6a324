/* Start-up, sleep and interrupts for an RV32 hart in machine mode, with a PLIC. */
#include "bare.h"

#define PLIC 0x0c000000u
#define PLIC_PRIORITY(source) REGISTER(PLIC + 4 * (source))
#define PLIC_ENABLE REGISTER(PLIC + 0x2000)
#define PLIC_THRESHOLD REGISTER(PLIC + 0x200000)
#define PLIC_CLAIM REGISTER(PLIC + 0x200004)

__attribute__((naked, section(".vectors"))) void cpu_reset(void)
{
    __asm__("la sp, stack_top; tail bare_start");
}

__attribute__((weak)) void uart_interrupt(void)
{
}

__attribute__((interrupt, aligned(4))) static void trap(void)
{
    int32_t cause;

    __asm__ volatile("csrr %0, mcause" : "=r"(cause));
    if (cause >= 0) /* a fault: start again */
        cpu_reset();
    const uint32_t source = PLIC_CLAIM;
    uart_interrupt();
    PLIC_CLAIM = source;
}

void cpu_enable_interrupt(unsigned number)
{
    PLIC_ENABLE |= 1u << number;
    PLIC_PRIORITY(number) = 1;
    PLIC_THRESHOLD = 0; /* last, so that QEMU passes on what is already pending */
    __asm__ volatile("csrw mtvec, %0; csrs mie, %1; csrsi mstatus, 8" ::"r"(trap), "r"(1u << 11));
}

void cpu_sleep(const volatile bool *awake)
{
    __asm__ volatile("csrci mstatus, 8" ::: "memory");
    if (!*awake)
        __asm__ volatile("wfi"); /* a masked interrupt still ends it */
    __asm__ volatile("csrsi mstatus, 8" ::: "memory");
}

uintptr_t cpu_semihost(uintptr_t operation, const void *arguments)
{
    register uintptr_t a0 __asm__("a0") = operation;
    register const void *a1 __asm__("a1") = arguments;
    __asm__ volatile(".balign 16; .option push; .option norvc;"
                     "slli zero, zero, 31; ebreak; srai zero, zero, 7; .option pop"
                     : "+r"(a0)
                     : "r"(a1)
                     : "memory");
    return a0;
}
