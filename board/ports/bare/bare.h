/* What the ports without an operating system share. */
#ifndef BARE_H
#define BARE_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define REGISTER(address) (*(volatile uint32_t *)(uintptr_t)(address))

/* bare.c: sets up memory and calls main(). */
void pyedge_bare_start(void);
uint32_t pyedge_bare_stack_bytes(void);

/* Marks the stack below the caller as unused, and so restarts pyedge_bare_stack_bytes(). */
void pyedge_bare_paint_stack(void);

/* The processor's own file: where it starts, pyedge_board_port.sleep, and its interrupts. */
void pyedge_cpu_reset(void);
void pyedge_cpu_sleep(const volatile bool *awake);
void pyedge_cpu_enable_interrupt(unsigned number);

/* A port defines these. The first is for the interrupt that the toolchain file names as UART_IRQ,
 * and the second for every other that the port enables, by the number in the chip's manual. On a
 * Cortex-M, SysTick is -1, PendSV -2 and SVCall -5. */
void pyedge_uart_interrupt(void);
void pyedge_port_interrupt(int number);

/* A semihosting call, for programs that only ever run under an emulator or debugger. */
uintptr_t pyedge_cpu_semihost(uintptr_t operation, const void *arguments);

/* The names of release 0.1. */
#define bare_start pyedge_bare_start
#define bare_stack_bytes pyedge_bare_stack_bytes
#define bare_paint_stack pyedge_bare_paint_stack
#define cpu_sleep pyedge_cpu_sleep
#define cpu_enable_interrupt pyedge_cpu_enable_interrupt
#define cpu_semihost pyedge_cpu_semihost
#define cpu_reset pyedge_cpu_reset
#define uart_interrupt pyedge_uart_interrupt

#ifdef __cplusplus
}
#endif

#endif
