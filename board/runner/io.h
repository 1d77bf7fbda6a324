/* How the runner reaches its job and hands back its output. */
#ifndef RUNNER_IO_H
#define RUNNER_IO_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

void io_open(void);
void io_read(void *to, size_t size);
void io_write(const void *from, size_t size);
void io_exit(void);

/* Restarts the measure of stack depth, and reads it. */
void io_paint_stack(void);
uintptr_t io_lowest_stack(void);

#ifdef __cplusplus
}
#endif

#endif
