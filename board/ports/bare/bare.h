/* What the ports without an operating system share. */
#ifndef BARE_H
#define BARE_H

#include <stdbool.h>
#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(uintptr_t)(address))

/* bare.c: sets up memory and calls main(). */
void bare_start(void);
uint32_t bare_stack_bytes(void);

/* Marks the stack below the caller as unused, and so restarts bare_stack_bytes(). */
void bare_paint_stack(void);

/* The processor's own file: board_port.sleep, and its call of the UART's handler. */
void cpu_sleep(const volatile bool *awake);
void cpu_enable_interrupt(unsigned number);
void uart_interrupt(void);

/* A semihosting call, for programs that only ever run under an emulator or debugger. */
uintptr_t cpu_semihost(uintptr_t operation, const void *arguments);

#endif
