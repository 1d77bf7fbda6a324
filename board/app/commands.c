#include "commands.h"
#include "stream.h"

#define FIRMWARE_VERSION UINT32_C(0x000100) /* 0.1.0 */
#define NAME_BYTES 16u

#define PUSH_HEADER 5u
#define PUSH_GAP 1u
#define MAX_SELF_TEST_WINDOWS 16u

static void emit(pyedge_exchange *x, uint32_t value)
{
    x->out = pyedge_put_u32(x->out, value);
}

static pyedge_link_status identify(pyedge_board *b, pyedge_exchange *x)
{
    const pyedge_store *s = &b->parameters;
    const char *name = b->port->name;

    emit(x, FIRMWARE_VERSION);
    emit(x, PYEDGE_PARAMS_VERSION);
    emit(x, PYEDGE_FRAME_MAX_MESSAGE - PYEDGE_REQUEST_HEADER);
    emit(x, pyedge_store_capacity(s));
    emit(x, b->port->memory_bytes);
    emit(x, (uint32_t)sizeof(void *));
    emit(x, s->active.size);
    emit(x, s->active.crc);
    emit(x, s->previous.size);
    emit(x, s->previous.crc);
    emit(x, s->active.generation);
    for (size_t i = 0; i < NAME_BYTES; i++)
        *x->out++ = (uint8_t)(*name ? *name++ : 0);
    return PYEDGE_LINK_OK;
}

static pyedge_link_status begin(pyedge_board *b, pyedge_exchange *x)
{
    const uint32_t size = pyedge_get_u32(x->in), state_bytes = pyedge_get_u32(x->in + 4);

    if (size == 0 || size % 4 != 0)
        return PYEDGE_LINK_E_LENGTH;
    if (size > pyedge_store_capacity(&b->parameters) || state_bytes > b->port->memory_bytes)
        return PYEDGE_LINK_E_TOO_LARGE;
    pyedge_store_begin(&b->parameters, size);
    b->erased = true;
    return PYEDGE_LINK_OK;
}

static pyedge_link_status upload(pyedge_board *b, pyedge_exchange *x)
{
    pyedge_store *s = &b->parameters;
    const size_t count = x->length - 4;

    if (s->expected == 0 || pyedge_get_u32(x->in) != s->written)
        return PYEDGE_LINK_E_POSITION;
    if (count % 4 != 0 || count > s->expected - s->written)
        return PYEDGE_LINK_E_LENGTH;
    return pyedge_store_write(s, x->in + 4, count) ? PYEDGE_LINK_OK : PYEDGE_LINK_E_FLASH;
}

static pyedge_link_status commit(pyedge_board *b, pyedge_exchange *x)
{
    pyedge_store *s = &b->parameters;

    if (s->expected == 0 || s->written != s->expected)
        return PYEDGE_LINK_E_POSITION;
    const pyedge_status status = pyedge_store_validate(s);
    if (status != PYEDGE_OK) {
        emit(x, (uint32_t)status);
        return PYEDGE_LINK_E_REFUSED;
    }
    const bool stored = pyedge_store_commit(s);
    pyedge_stream_restart(b);
    return stored ? PYEDGE_LINK_OK : PYEDGE_LINK_E_FLASH;
}

static pyedge_link_status read_back(pyedge_board *b, pyedge_exchange *x)
{
    const pyedge_store_entry *active = &b->parameters.active;
    uint32_t at = pyedge_get_u32(x->in);

    for (size_t count = 0; at < active->size && count < PYEDGE_BOARD_MAX_PAYLOAD; count++)
        *x->out++ = active->block[at++];
    return PYEDGE_LINK_OK;
}

static pyedge_link_status roll_back(pyedge_board *b, pyedge_exchange *x)
{
    (void)x;
    if (!b->parameters.previous.block)
        return PYEDGE_LINK_E_NO_PARAMETERS;
    const bool stored = pyedge_store_roll_back(&b->parameters);
    b->erased = true;
    pyedge_stream_restart(b);
    return stored ? PYEDGE_LINK_OK : PYEDGE_LINK_E_FLASH;
}

static pyedge_link_status reset(pyedge_board *b, pyedge_exchange *x)
{
    pyedge_stream_restart(b);
    emit(x, b->parameters.active.crc);
    return PYEDGE_LINK_OK;
}

static pyedge_link_status push(pyedge_board *b, pyedge_exchange *x)
{
    const pyedge_params *params = pyedge_get_params(b->decoder);
    const size_t signals = (size_t)params->channels + params->talkers;
    const size_t room = PYEDGE_BOARD_STAGE_VALUES / signals;
    const size_t at_once = room > params->factor ? room - room % params->factor : room;
    const uint8_t *next = x->in + PUSH_HEADER;
    size_t rows = (x->length - PUSH_HEADER) / (3 * signals);

    if (PUSH_HEADER + rows * 3 * signals != x->length)
        return PYEDGE_LINK_E_LENGTH;
    if (pyedge_get_u32(x->in) != b->position)
        return PYEDGE_LINK_E_POSITION;
    if (x->in[4] & PUSH_GAP)
        pyedge_mark_gap(b->decoder);
    b->position += (uint32_t)rows;

    while (rows > 0) {
        const size_t count = rows < at_once ? rows : at_once;
        for (size_t i = 0; i < count * signals; i++, next += 3) {
            const uint32_t word = next[0] | (uint32_t)next[1] << 8 | (uint32_t)next[2] << 16;
            b->stage[i] = (int32_t)(word ^ UINT32_C(0x800000)) - INT32_C(0x800000);
        }
        pyedge_stream_push(b, b->stage, count, false);
        rows -= count;
    }
    *x->out++ = b->queued;
    return PYEDGE_LINK_OK;
}

static pyedge_link_status results(pyedge_board *b, pyedge_exchange *x)
{
    for (size_t room = PYEDGE_BOARD_MAX_PAYLOAD / PYEDGE_RESULT_BYTES; room > 0 && b->queued > 0;
         room--) {
        pyedge_pack_result(pyedge_stream_pop(b), x->out);
        x->out += PYEDGE_RESULT_BYTES;
    }
    return PYEDGE_LINK_OK;
}

static pyedge_link_status counters(pyedge_board *b, pyedge_exchange *x)
{
    static const pyedge_counters none = {0, 0, 0, 0};
    const pyedge_counters *core = b->decoder ? pyedge_get_counters(b->decoder) : &none;

    emit(x, core->windows);
    emit(x, core->windows_without_evidence);
    emit(x, core->clipped_samples);
    emit(x, core->filter_saturations);
    emit(x, b->position);
    emit(x, b->requests);
    emit(x, b->damaged);
    emit(x, b->repeated);
    emit(x, b->results_lost);
    emit(x, b->longest_push);
    emit(x, b->port->ticks_per_second);
    emit(x, b->port->stack_bytes ? b->port->stack_bytes() : 0);
    return PYEDGE_LINK_OK;
}

static pyedge_link_status channels(pyedge_board *b, pyedge_exchange *x)
{
    for (size_t c = 0; c < pyedge_get_params(b->decoder)->channels; c++)
        *x->out++ = pyedge_channel_flags(b->decoder, c);
    return PYEDGE_LINK_OK;
}

static pyedge_link_status self_test(pyedge_board *b, pyedge_exchange *x)
{
    if (x->in[0] > MAX_SELF_TEST_WINDOWS)
        return PYEDGE_LINK_E_TOO_LARGE;
    emit(x, pyedge_self_test(b->decoder, x->in[0], b->stage, PYEDGE_BOARD_STAGE_VALUES));
    pyedge_stream_restart(b);
    return PYEDGE_LINK_OK;
}

enum {
    NEEDS_PARAMETERS = 1,
    CHECKS_STORE = 2 /* before it relies on the slots, whose bits may have rotted since the start */
};

/* In the order of their codes, from 1. */
static const struct {
    pyedge_link_status (*run)(pyedge_board *b, pyedge_exchange *x);
    uint8_t least_payload, needs;
} COMMANDS[] = {
    {identify, 0, CHECKS_STORE},
    {begin, 8, CHECKS_STORE},
    {upload, 4, 0},
    {commit, 0, 0},
    {read_back, 4, NEEDS_PARAMETERS},
    {roll_back, 0, CHECKS_STORE},
    {reset, 0, CHECKS_STORE | NEEDS_PARAMETERS},
    {push, PUSH_HEADER, NEEDS_PARAMETERS},
    {results, 0, 0},
    {counters, 0, 0},
    {channels, 0, NEEDS_PARAMETERS},
    {self_test, 1, CHECKS_STORE | NEEDS_PARAMETERS},
};

pyedge_link_status pyedge_run_command(pyedge_board *b, uint8_t command, pyedge_exchange *x)
{
    if (command < 1 || command > sizeof COMMANDS / sizeof *COMMANDS)
        return PYEDGE_LINK_E_COMMAND;
    if (x->length < COMMANDS[command - 1].least_payload)
        return PYEDGE_LINK_E_LENGTH;
    if (COMMANDS[command - 1].needs & CHECKS_STORE)
        pyedge_stream_check(b);
    if (COMMANDS[command - 1].needs & NEEDS_PARAMETERS && !b->decoder)
        return PYEDGE_LINK_E_NO_PARAMETERS;
    return COMMANDS[command - 1].run(b, x);
}
