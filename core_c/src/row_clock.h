/* Places the EEG's samples in time, by the ticks at which their data-ready interrupts came.
 *
 * Counting interrupts would not do, because those that are missed leave no trace. The clock
 * learns the converter's true period, so it can say how many rows a silence has swallowed. */
#ifndef PYEDGE_ROW_CLOCK_H
#define PYEDGE_ROW_CLOCK_H

#include "arith.h"

typedef struct {
    uint64_t period_q16; /* ticks per row */
    uint32_t row_time;   /* of the last row that was counted */
    uint32_t fraction_q16;
    uint32_t last_interrupt;
    uint16_t intervals; /* that the period is the mean of */
    uint8_t steady;     /* intervals in a row that were about a period long, but out of phase */
    bool started, was_late;
} pyedge_row_clock;

void pyedge_row_clock_init(pyedge_row_clock *clock, uint32_t ticks_per_second, uint32_t hertz);

/* Hears of an interrupt, and says when its sample was converted. False if that is in doubt: one
 * that is out of step and comes around the moment of a conversion may hold the old sample, or be
 * torn by the new one. Interrupts that keep a new phase for long enough become the punctual ones.
 */
bool pyedge_row_clock_place(pyedge_row_clock *clock, uint32_t ticks, uint32_t *converted_at);

/* True if a row fell due more than half a period before `ticks`. That row is then counted, and
 * `row_time` says when it was due. Repeat until false. */
bool pyedge_row_clock_missed(pyedge_row_clock *clock, uint32_t ticks);

/* Counts a placed sample as the next row. False if that row was already given up for lost. */
bool pyedge_row_clock_count(pyedge_row_clock *clock, uint32_t ticks);

#endif
