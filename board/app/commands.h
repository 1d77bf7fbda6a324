/* The requests of docs/protocol.md. */
#ifndef BOARD_COMMANDS_H
#define BOARD_COMMANDS_H

#include "board.h"

#define LINK_VERSION 1u
#define REQUEST_HEADER 4u /* version, sequence (2), command */
#define REPLY_HEADER 5u   /* the same, with the command's top bit set, and a status */

typedef enum {
    LINK_OK = 0,
    LINK_E_VERSION = 1,
    LINK_E_COMMAND = 2,
    LINK_E_LENGTH = 3,
    LINK_E_NO_PARAMETERS = 4,
    LINK_E_TOO_LARGE = 5,
    LINK_E_POSITION = 6,
    LINK_E_REFUSED = 7,
    LINK_E_FLASH = 8,
    LINK_E_UNSUITED = 9,
    LINK_E_SENSORS = 10,
    LINK_E_SETTING = 11
} link_status;

typedef struct {
    const uint8_t *in;
    size_t length;
    uint8_t *out; /* moves past what the command writes, BOARD_MAX_PAYLOAD at most */
} exchange;

link_status pyedge_run_command(board *b, uint8_t command, exchange *x);

/* What a wearable adds to the main loop. It is reached only through this table, so firmware
 * without sensors links none of it. */
struct pyedge_board_extension {
    /* Runs at every waking, before any request. */
    void (*step)(board *b);

    /* Takes the place of pyedge_run_command(). */
    link_status (*run_command)(board *b, uint8_t command, exchange *x);

    /* Takes the place of the board's own buffer, for replies that are longer. */
    uint8_t *reply;
};

#endif
