/* The requests of docs/protocol.md. */
#ifndef PYEDGE_BOARD_COMMANDS_H
#define PYEDGE_BOARD_COMMANDS_H

#include "board.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PYEDGE_LINK_VERSION 1u
#define PYEDGE_REQUEST_HEADER 4u /* version, sequence (2), command */
#define PYEDGE_REPLY_HEADER 5u   /* the same, with the command's top bit set, and a status */

typedef enum {
    PYEDGE_LINK_OK = 0,
    PYEDGE_LINK_E_VERSION = 1,
    PYEDGE_LINK_E_COMMAND = 2,
    PYEDGE_LINK_E_LENGTH = 3,
    PYEDGE_LINK_E_NO_PARAMETERS = 4,
    PYEDGE_LINK_E_TOO_LARGE = 5,
    PYEDGE_LINK_E_POSITION = 6,
    PYEDGE_LINK_E_REFUSED = 7,
    PYEDGE_LINK_E_FLASH = 8,
    PYEDGE_LINK_E_UNSUITED = 9,
    PYEDGE_LINK_E_SENSORS = 10,
    PYEDGE_LINK_E_SETTING = 11
} pyedge_link_status;

typedef struct {
    const uint8_t *in;
    size_t length;
    uint8_t *out; /* moves past what the command writes, PYEDGE_BOARD_MAX_PAYLOAD at most */
} pyedge_exchange;

pyedge_link_status pyedge_run_command(pyedge_board *b, uint8_t command, pyedge_exchange *x);

/* What a wearable adds to the main loop. It is reached only through this table, so firmware
 * without sensors links none of it. */
struct pyedge_board_extension {
    /* Runs at every waking, before any request. */
    void (*step)(pyedge_board *b);

    /* Takes the place of pyedge_run_command(). */
    pyedge_link_status (*run_command)(pyedge_board *b, uint8_t command, pyedge_exchange *x);

    /* Takes the place of the board's own buffer, for replies that are longer. */
    uint8_t *reply;
};

/* The names of earlier releases. */
#ifndef PYEDGE_NO_SHORT_NAMES
typedef pyedge_link_status link_status;
typedef pyedge_exchange exchange;
#define LINK_VERSION PYEDGE_LINK_VERSION
#define REQUEST_HEADER PYEDGE_REQUEST_HEADER
#define REPLY_HEADER PYEDGE_REPLY_HEADER
#define LINK_OK PYEDGE_LINK_OK
#define LINK_E_VERSION PYEDGE_LINK_E_VERSION
#define LINK_E_COMMAND PYEDGE_LINK_E_COMMAND
#define LINK_E_LENGTH PYEDGE_LINK_E_LENGTH
#define LINK_E_NO_PARAMETERS PYEDGE_LINK_E_NO_PARAMETERS
#define LINK_E_TOO_LARGE PYEDGE_LINK_E_TOO_LARGE
#define LINK_E_POSITION PYEDGE_LINK_E_POSITION
#define LINK_E_REFUSED PYEDGE_LINK_E_REFUSED
#define LINK_E_FLASH PYEDGE_LINK_E_FLASH
#define LINK_E_UNSUITED PYEDGE_LINK_E_UNSUITED
#define LINK_E_SENSORS PYEDGE_LINK_E_SENSORS
#endif

#ifdef __cplusplus
}
#endif

#endif
