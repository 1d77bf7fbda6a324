/* The portable application. A port owns one `pyedge_board`, and does this:
 *
 *     pyedge_board_init(&app, &port);
 *     enable the receive interrupt, whose handler calls pyedge_board_receive(&app, byte);
 *     for (;;)
 *         pyedge_board_step(&app);
 */
#ifndef PYEDGE_BOARD_H
#define PYEDGE_BOARD_H

#include "frame.h"
#include "store.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PYEDGE_BOARD_QUEUE 8u          /* results kept until the host reads them */
#define PYEDGE_BOARD_MAX_PAYLOAD 256u  /* of a reply */
#define PYEDGE_BOARD_STAGE_VALUES 144u /* one frame of the ear profile, and any model's row */

typedef struct pyedge_board_extension pyedge_board_extension; /* see commands.h */

/* Its members are the application's own. */
typedef struct {
    const pyedge_board_port *port;
    volatile bool awake;
    pyedge_decoder *decoder; /* null without parameters */
    uint32_t position;       /* rows pushed over the link since the decoder's reset */
    uint8_t oldest, queued;
    uint32_t requests, damaged, repeated, results_lost, longest_push;
    const pyedge_board_extension *extension; /* null unless this is a wearable */
    bool restarted, erased;                  /* by the request in hand */
    bool gap_declared;                       /* by the port, for the rows of its next take */
    bool taking;                             /* take_rows has been called */
    uint32_t rows_in_doubt;                  /* still to be taken before a gap is over */
    uint32_t last_take;                      /* in ticks, moved on by any sleep since */
    uint32_t last_request_crc;
    size_t reply_length; /* of the last reply, kept in case its request comes again */
    pyedge_store parameters;
    pyedge_result queue[PYEDGE_BOARD_QUEUE];
    int32_t stage[PYEDGE_BOARD_STAGE_VALUES];
    uint8_t reply[5 + PYEDGE_BOARD_MAX_PAYLOAD + PYEDGE_FRAME_CRC_BYTES];
    pyedge_frame_parser parser;
} pyedge_board;

void pyedge_board_init(pyedge_board *b, const pyedge_board_port *port);

/* For interrupt handlers: a byte has arrived; the ADC has rows. */
void pyedge_board_receive(pyedge_board *b, uint8_t byte);
void pyedge_board_wake(pyedge_board *b);

/* For take_rows: the rows that it is about to return stand in for lost ones. Their windows are
 * flagged as gaps. Return one row for each that was lost, so that time stays right. */
void pyedge_board_mark_gap(pyedge_board *b);

/* Sleeps until there is work, and does it. */
void pyedge_board_step(pyedge_board *b);

/* The names of earlier releases. */
#ifndef PYEDGE_NO_SHORT_NAMES
typedef pyedge_board board;
#define BOARD_QUEUE PYEDGE_BOARD_QUEUE
#define BOARD_MAX_PAYLOAD PYEDGE_BOARD_MAX_PAYLOAD
#define BOARD_STAGE_VALUES PYEDGE_BOARD_STAGE_VALUES
#define board_init pyedge_board_init
#define board_receive pyedge_board_receive
#define board_wake pyedge_board_wake
#define board_step pyedge_board_step
#endif

#ifdef __cplusplus
}
#endif

#endif
