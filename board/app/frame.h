/* Frames on the wire: a message and its CRC-32, COBS-encoded between zero bytes. Since a zero
 * never occurs inside a frame, any zero puts the receiver back in step. */
#ifndef PYEDGE_BOARD_FRAME_H
#define PYEDGE_BOARD_FRAME_H

#include "pyedge.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PYEDGE_FRAME_MAX_MESSAGE 512u
#define PYEDGE_FRAME_CRC_BYTES 4u

/* Starts as zeros. */
typedef struct {
    uint16_t length; /* of what is in `bytes` */
    uint8_t run;     /* bytes left before the next COBS code */
    bool zero_owed, spoilt;
    volatile bool complete;
    uint8_t bytes[PYEDGE_FRAME_MAX_MESSAGE + PYEDGE_FRAME_CRC_BYTES];
} pyedge_frame_parser;

/* A few instructions, for an interrupt handler. True once a frame is complete; bytes are then
 * ignored until pyedge_frame_release(). */
bool pyedge_frame_feed(pyedge_frame_parser *parser, uint8_t byte);

/* The length of the complete frame's message, or 0 if it is damaged. */
size_t pyedge_frame_check(const pyedge_frame_parser *parser);

void pyedge_frame_release(pyedge_frame_parser *parser);

/* `message` must have room for PYEDGE_FRAME_CRC_BYTES more. */
void pyedge_frame_send(uint8_t *message, size_t length, void (*send)(uint8_t byte));

static inline uint32_t pyedge_get_u32(const uint8_t *at)
{
    return at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static inline uint8_t *pyedge_put_u32(uint8_t *at, uint32_t value)
{
    for (unsigned shift = 0; shift < 32; shift += 8)
        *at++ = (uint8_t)(value >> shift);
    return at;
}

/* The names of earlier releases. */
#ifndef PYEDGE_NO_SHORT_NAMES
typedef pyedge_frame_parser frame_parser;
#define FRAME_MAX_MESSAGE PYEDGE_FRAME_MAX_MESSAGE
#define FRAME_CRC_BYTES PYEDGE_FRAME_CRC_BYTES
#define get_u32 pyedge_get_u32
#define put_u32 pyedge_put_u32
#endif

#ifdef __cplusplus
}
#endif

#endif
