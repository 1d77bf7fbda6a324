#include "row_clock.h"

/* The period is a running mean of this many intervals, which all but cancels the jitter of
 * interrupts and still follows an oscillator as it warms. */
#define MEMORY 512u

#define NEW_PHASE \
    8u /* steady intervals that show the converter to have moved, and not the interrupt */

static inline uint64_t running_mean(uint64_t mean, uint64_t value, uint32_t count)
{
    return (mean * (count - 1) + value + count / 2) / count;
}

void pyedge_row_clock_init(pyedge_row_clock *clock, uint32_t ticks_per_second, uint32_t hertz)
{
    clock->period_q16 = ((uint64_t)ticks_per_second << 16) / hertz;
    clock->intervals = 1; /* the nominal period counts as one */
    clock->steady = 0;
    clock->started = clock->was_late = false;
}

INLINE uint32_t period_of(const pyedge_row_clock *clock)
{
    return (uint32_t)(clock->period_q16 >> 16);
}

/* The ticks since a row was last due. */
static uint32_t lateness(const pyedge_row_clock *clock, uint32_t ticks)
{
    const uint32_t since = ticks + period_of(clock) - clock->row_time;
    uint64_t rest_q16 = (uint64_t)since << 16;

    /* That is two periods unless rows were lost, and subtracting is far quicker than dividing. */
    if (since / 4 > period_of(clock))
        rest_q16 %= clock->period_q16;
    while (rest_q16 >= clock->period_q16)
        rest_q16 -= clock->period_q16;
    return (uint32_t)(rest_q16 >> 16);
}

bool pyedge_row_clock_place(pyedge_row_clock *clock, uint32_t ticks, uint32_t *converted_at)
{
    const uint32_t period = period_of(clock);
    const uint32_t interval = ticks - clock->last_interrupt;

    clock->last_interrupt = *converted_at = ticks;
    if (!clock->started) {
        clock->started = true;
        clock->row_time = ticks - period;
        clock->fraction_q16 = 0;
        return true;
    }

    const uint32_t late = lateness(clock, ticks);
    const bool is_steady = interval >= period - period / 4 && interval <= period + period / 4;
    const bool is_due = late <= period / 4 || late >= period - period / 4;
    clock->steady =
        !is_steady || is_due ? 0 : (uint8_t)(clock->steady + (clock->steady < NEW_PHASE));
    if (!is_steady || !is_due) {
        /* One that follows a late one closely is on time, or else the converter has moved. */
        if (clock->steady == NEW_PHASE || (interval < period && is_due && clock->was_late)) {
            clock->was_late = false;
            return true;
        }
        *converted_at = ticks - late;
        clock->was_late = late > period / 32 && late < period - period / 4;
        return clock->was_late;
    }
    clock->was_late = false;

    const uint64_t interval_q16 = (uint64_t)interval << 16;
    clock->period_q16 = clock->intervals < MEMORY
                            ? running_mean(clock->period_q16, interval_q16, ++clock->intervals)
                            : running_mean(clock->period_q16, interval_q16, MEMORY);
    return true;
}

bool pyedge_row_clock_missed(pyedge_row_clock *clock, uint32_t ticks)
{
    const uint32_t period = period_of(clock);

    if (!clock->started || !is_after(ticks, clock->row_time + period + period / 2))
        return false;
    const uint64_t step_q16 = clock->period_q16 + clock->fraction_q16;
    clock->row_time += (uint32_t)(step_q16 >> 16);
    clock->fraction_q16 = (uint32_t)(step_q16 & 0xffffu);
    return true;
}

bool pyedge_row_clock_count(pyedge_row_clock *clock, uint32_t ticks)
{
    const uint32_t period = period_of(clock), due = clock->row_time + period;

    /* An interrupt can be late but never early, so lateness is believed only a little. */
    clock->row_time = ticks - due <= period / 4 ? due + (ticks - due) / 8 : ticks;
    clock->fraction_q16 = 0;
    return is_after(ticks, due - period / 2);
}
