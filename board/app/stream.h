/* The running decoder and its queue of results. */
#ifndef PYEDGE_BOARD_STREAM_H
#define PYEDGE_BOARD_STREAM_H

#include "board.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Starts the active parameters from rest. A window in progress is dropped, so that no
 * window ever mixes two sets of parameters. */
void pyedge_stream_restart(pyedge_board *b);

/* Stops the decoder if the bits of its parameters have rotted. */
void pyedge_stream_check(pyedge_board *b);

/* Queues a result for the host, and hands it to the port. */
void pyedge_stream_deliver(pyedge_board *b, const pyedge_result *result);

/* Counts the time since these ticks towards the longest push. */
void pyedge_stream_time_a_push(pyedge_board *b, uint32_t start);

/* There must be a decoder. With `gap`, every window that holds one of the rows is flagged. */
void pyedge_stream_push(pyedge_board *b, const int32_t *rows, size_t count, bool gap);

/* Decodes all that the port's take_rows has. Rows that may have been overwritten while they
 * waited still count, so that time stays right, but as a gap. */
void pyedge_stream_take(pyedge_board *b);

/* Deals with the rows that piled up behind a request that restarted the decoder or erased flash. */
void pyedge_stream_catch_up(pyedge_board *b);

/* The oldest result, valid until the next push; null if there is none. */
const pyedge_result *pyedge_stream_pop(pyedge_board *b);

#ifdef __cplusplus
}
#endif

#endif
