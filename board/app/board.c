/* The main loop: one request at a time, each carried out once. */
#include "commands.h"
#include "stream.h"

#define REPLY_BIT 0x80u

void pyedge_board_init(pyedge_board *b, const pyedge_board_port *port)
{
    uint8_t *bytes = (uint8_t *)b;

    for (size_t i = 0; i < sizeof *b; i++)
        bytes[i] = 0;
    b->port = port;
    pyedge_store_mount(&b->parameters, &port->flash, port->memory_bytes);
    pyedge_stream_restart(b);
}

void pyedge_board_wake(pyedge_board *b)
{
    b->awake = true;
}

void pyedge_board_receive(pyedge_board *b, uint8_t byte)
{
    if (pyedge_frame_feed(&b->parser, byte))
        pyedge_board_wake(b);
}

void pyedge_board_mark_gap(pyedge_board *b)
{
    b->gap_declared = true;
}

/* Leaves the reply's message in `reply`. False if the frame deserves none. */
static bool answer(pyedge_board *b, uint8_t *reply)
{
    const uint8_t *request = b->parser.bytes;
    const size_t length = pyedge_frame_check(&b->parser);

    if (length < PYEDGE_REQUEST_HEADER ||
        request[3] & REPLY_BIT) { /* damage, or an echo of our own */
        b->damaged++;
        return false;
    }
    const uint32_t crc = pyedge_get_u32(request + length);
    if (b->reply_length > 0 && crc == b->last_request_crc && request[1] == reply[1] &&
        request[2] == reply[2]) {
        b->repeated++;
        return true;
    }

    pyedge_link_status (*const run)(pyedge_board *, uint8_t, pyedge_exchange *) =
        b->extension ? b->extension->run_command : pyedge_run_command;
    pyedge_exchange x = {request + PYEDGE_REQUEST_HEADER, length - PYEDGE_REQUEST_HEADER,
                         reply + PYEDGE_REPLY_HEADER};
    b->requests++;
    reply[0] = PYEDGE_LINK_VERSION;
    reply[1] = request[1];
    reply[2] = request[2];
    reply[3] = (uint8_t)(request[3] | REPLY_BIT);
    reply[4] = (uint8_t)(request[0] == PYEDGE_LINK_VERSION ? run(b, request[3], &x)
                                                           : PYEDGE_LINK_E_VERSION);
    b->reply_length = (size_t)(x.out - reply);
    b->last_request_crc = crc;
    return true;
}

static void serve(pyedge_board *b)
{
    uint8_t *reply = b->extension ? b->extension->reply : b->reply;

    b->restarted = b->erased = false;
    const bool answered = answer(b, reply);
    pyedge_frame_release(&b->parser); /* before the reply, which frees the host to send again */
    if (answered)
        pyedge_frame_send(reply, b->reply_length, b->port->send);
}

void pyedge_board_step(pyedge_board *b)
{
    const pyedge_board_port *port = b->port;

    if (port->take_rows) {
        /* Time asleep is no delay in taking rows, since rows would have ended the sleep. */
        const uint32_t busy = port->ticks() - b->last_take;
        port->sleep(&b->awake);
        b->last_take = port->ticks() - busy;
    } else {
        port->sleep(&b->awake);
    }
    b->awake = false;

    if (b->extension)
        b->extension->step(b);
    else if (b->decoder && port->take_rows)
        pyedge_stream_take(b);

    if (b->parser.complete) {
        serve(b);
        if (!b->extension && b->decoder && port->take_rows && (b->restarted || b->erased))
            pyedge_stream_catch_up(b);
    }
}
