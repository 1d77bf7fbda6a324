#include "stream.h"

#define DECIMATOR_FRAMES 3u /* that a row takes to pass through it */

void pyedge_stream_restart(pyedge_board *b)
{
    const pyedge_store_entry *active = &b->parameters.active;

    b->position = 0;
    b->queued = 0;
    b->rows_in_doubt = 0;
    b->restarted = true;
    if (pyedge_init(&b->decoder, b->port->memory, (size_t)b->port->memory_bytes, active->block,
                    (size_t)active->size) != PYEDGE_OK) {
        b->decoder = NULL;
        return;
    }

    /* If the port's memory has room for a frame as well, rows cost the same however they come. */
    const uint32_t used = pyedge_state_size(pyedge_get_params(b->decoder));
    (void)pyedge_gather(b->decoder, (int32_t *)b->port->memory + used / 4,
                        (size_t)((b->port->memory_bytes - used) / 4));
}

#if defined(__GNUC__) && defined(__ELF__)
/* A port may bring its own store.c, and one written for release 0.1.0 lacks this function. Such a
 * store checks its slots only when it mounts them. */
__attribute__((weak)) bool pyedge_store_check(pyedge_store *s)
{
    (void)s;
    return true;
}
#endif

void pyedge_stream_check(pyedge_board *b)
{
    if (!pyedge_store_check(&b->parameters))
        pyedge_stream_restart(b);
}

const pyedge_result *pyedge_stream_pop(pyedge_board *b)
{
    const pyedge_result *result = &b->queue[b->oldest];

    if (b->queued == 0)
        return NULL;
    b->oldest = (uint8_t)((b->oldest + 1u) % PYEDGE_BOARD_QUEUE);
    b->queued--;
    return result;
}

void pyedge_stream_deliver(pyedge_board *b, const pyedge_result *result)
{
    if (b->queued == PYEDGE_BOARD_QUEUE) {
        (void)pyedge_stream_pop(b);
        b->results_lost++;
    }
    b->queue[((unsigned)b->oldest + b->queued++) % PYEDGE_BOARD_QUEUE] = *result;
    if (b->port->on_result)
        b->port->on_result(result);
}

void pyedge_stream_time_a_push(pyedge_board *b, uint32_t start)
{
    const uint32_t elapsed = b->port->ticks() - start;

    if (elapsed > b->longest_push)
        b->longest_push = elapsed;
}

void pyedge_stream_push(pyedge_board *b, const int32_t *rows, size_t count, bool gap)
{
    const uint32_t start = b->port->ticks();
    pyedge_result result;

    while (count > 0) {
        if (gap)
            pyedge_mark_gap(b->decoder);
        if (pyedge_push(b->decoder, &rows, &count, &result))
            pyedge_stream_deliver(b, &result);
    }
    pyedge_stream_time_a_push(b, start);
}

/* Whether a port that hands over `count` rows at a time was left alone for too long: both for
 * two such batches and for a sixteenth of a second. */
static bool kept_waiting(const pyedge_board *b, uint32_t busy, size_t count)
{
    const uint32_t second = b->port->ticks_per_second;
    const uint32_t rate_millihertz = pyedge_get_params(b->decoder)->rate_millihertz;

    return busy > second / 16 && busy / 2 / count >= second / (rate_millihertz / 1000 + 1);
}

/* The application cannot see into the port's buffer, so it goes by two signs of an overrun: it
 * was busy for long, or a buffer comes round a second time with the same row in it. */
static void take(pyedge_board *b, bool in_doubt)
{
    const pyedge_params *params = pyedge_get_params(b->decoder);
    const size_t row_bytes = sizeof(int32_t) * ((size_t)params->channels + params->talkers);
    const uint32_t busy = b->port->ticks() - b->last_take;
    const int32_t *rows, *first = NULL;
    uint32_t first_crc = 0;

    for (size_t count; (count = b->port->take_rows(params, &rows)) > 0;) {
        if (!first) {
            first = rows;
            first_crc = pyedge_crc32(0, rows, row_bytes);
            in_doubt = in_doubt || (b->taking && kept_waiting(b, busy, count));
        } else if (rows == first && pyedge_crc32(0, rows, row_bytes) == first_crc) {
            in_doubt = true;
        }

        const bool lost = in_doubt || b->gap_declared;
        pyedge_stream_push(b, rows, count, lost || b->rows_in_doubt > 0);
        b->gap_declared = false;
        if (lost) /* they stay in the decimator and the lags for this long */
            b->rows_in_doubt = (params->delay + DECIMATOR_FRAMES) * (uint32_t)params->factor;
        else
            b->rows_in_doubt -= count < b->rows_in_doubt ? (uint32_t)count : b->rows_in_doubt;
    }
    b->last_take = b->port->ticks();
    b->taking = true;
}

void pyedge_stream_take(pyedge_board *b)
{
    take(b, false);
}

void pyedge_stream_catch_up(pyedge_board *b)
{
    const int32_t *rows;

    if (!b->restarted) {
        pyedge_mark_gap(b->decoder);
        take(b, true);
        return;
    }
    /* The new decoder's time starts now. These rows are from before, perhaps by hours. */
    while (b->port->take_rows(pyedge_get_params(b->decoder), &rows) > 0) {
    }
    b->gap_declared = false;
    b->last_take = b->port->ticks();
}
