/* All that the application needs from the hardware. docs/porting.md walks through it. */
#ifndef PYEDGE_BOARD_PORT_H
#define PYEDGE_BOARD_PORT_H

#include "pyedge.h"

#ifdef __cplusplus
extern "C" {
#endif

/* NOR flash that can be read in place: two slots, one after the other. */
typedef struct {
    const uint8_t *base; /* aligned to a page */
    uint32_t slot_bytes; /* a whole number of pages */
    uint32_t page_bytes;
    void (*erase)(uint32_t offset);                  /* sets a page to all ones */
    void (*program)(uint32_t offset, uint32_t word); /* clears bits of a little-endian word */
} pyedge_board_flash;

typedef struct {
    const char *name; /* up to 16 characters */
    pyedge_board_flash flash;

    /* For the decoder. Its size is the limit on models. */
    uint64_t *memory;
    uint32_t memory_bytes;

    /* Sends one byte, and may wait for room. Received bytes go to pyedge_board_receive(). */
    void (*send)(uint8_t byte);

    /* Sleeps until an interrupt, unless *awake is already set. It must test that with
     * interrupts masked, or a request could arrive in between and be slept on. */
    void (*sleep)(const volatile bool *awake);

    /* A free-running count that wraps at 2^32. */
    uint32_t (*ticks)(void);
    uint32_t ticks_per_second;

    /* The rest may be null. */

    /* Points at rows from the board's own ADC and says how many; 0 when there are no more.
     * They must stay put until the next call. `params` tells their width and rate. */
    size_t (*take_rows)(const pyedge_params *params, const int32_t **rows);

    /* Hears of each window as it ends: the place to steer gains. On a wearable, it is the result
     * that steers. */
    void (*on_result)(const pyedge_result *result);

    /* The most stack ever in use. */
    uint32_t (*stack_bytes)(void);
} pyedge_board_port;

/* The names of earlier releases. */
#ifndef PYEDGE_NO_SHORT_NAMES
typedef pyedge_board_flash board_flash;
typedef pyedge_board_port board_port;
#endif

#ifdef __cplusplus
}
#endif

#endif
