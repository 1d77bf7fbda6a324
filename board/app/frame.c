#include "frame.h"

#define LONGEST_RUN 254u

static void append(pyedge_frame_parser *parser, uint8_t byte)
{
    const size_t length = parser->length;

    if (length < sizeof parser->bytes) {
        parser->bytes[length] = byte;
        parser->length = (uint16_t)(length + 1);
    } else {
        parser->spoilt = true;
    }
}

bool pyedge_frame_feed(pyedge_frame_parser *parser, uint8_t byte)
{
    if (parser->complete)
        return true;
    if (byte == 0) {
        if (parser->run > 0)
            parser->spoilt = true;
        parser->zero_owed = false;
        parser->complete = parser->length > 0 || parser->spoilt;
    } else if (parser->run > 0) {
        append(parser, byte);
        parser->run--;
    } else {
        if (parser->zero_owed)
            append(parser, 0);
        parser->run = (uint8_t)(byte - 1);
        parser->zero_owed = parser->run < LONGEST_RUN;
    }
    return parser->complete;
}

size_t pyedge_frame_check(const pyedge_frame_parser *parser)
{
    const size_t total = parser->length;

    if (parser->spoilt || total <= PYEDGE_FRAME_CRC_BYTES)
        return 0;
    const size_t length = total - PYEDGE_FRAME_CRC_BYTES;
    return pyedge_crc32(0, parser->bytes, length) == pyedge_get_u32(parser->bytes + length) ? length
                                                                                            : 0;
}

void pyedge_frame_release(pyedge_frame_parser *parser)
{
    /* Through a volatile view, so that the interrupt cannot see `complete` fall first. */
    volatile pyedge_frame_parser *ordered = parser;

    ordered->length = 0;
    ordered->run = 0;
    ordered->spoilt = false;
    ordered->complete = false;
}

void pyedge_frame_send(uint8_t *message, size_t length, void (*send)(uint8_t byte))
{
    pyedge_put_u32(message + length, pyedge_crc32(0, message, length));
    length += PYEDGE_FRAME_CRC_BYTES;

    send(0);
    for (size_t at = 0; at <= length;) {
        size_t run = 0;
        while (at + run < length && message[at + run] != 0 && run < LONGEST_RUN)
            run++;
        send((uint8_t)(run + 1));
        for (size_t i = 0; i < run; i++)
            send(message[at + i]);
        at += run < LONGEST_RUN ? run + 1 : run;
    }
    send(0);
}
