/* Runs the core on a job far longer than a UART would carry, for tests and benchmarks.
 * Every target is little-endian, so words travel as they lie in memory.
 *
 * A job starts with four words, which say what follows.
 *
 * Decoding: 0 (or 2 for no pyedge_gather), block size, rows, rows per push; the block; the rows as
 * int32. Output: the packed results; then the stack that pushes used, in bytes.
 *
 * Sound: 1, audio rate, samples, row rate in mHz; pairs of talkers' samples as int16. Output, per
 * 64 samples: the first talker's envelope values as int32; the mix as int16.
 *
 * Separating: 3, hops, 0, 0; for each hop, its pairs of samples and two gains. Output, per hop: the
 * talkers; the stereo sound; a byte for what was heard.
 *
 * Steering: 4, 0, pieces, audio rate; for each piece, 64 pairs of samples and a result as it lies
 * in memory, whose evidence is used unless its talker is 0. Output, per piece: the engine's mix;
 * the packed result as it steers, if it was used.
 */
#include "io.h"
#include "pyedge_engine.h"

#ifdef __AVR__
enum { BLOCK_BYTES = 2048, STATE_BYTES = 2560, CHUNK_VALUES = 288 };
#elif defined(__ARM_ARCH_6M__)
enum { BLOCK_BYTES = 4096, STATE_BYTES = 4608, CHUNK_VALUES = 1280 };
#else
enum { BLOCK_BYTES = 180000, STATE_BYTES = 32768, CHUNK_VALUES = 16384 };
#endif
enum { AUDIO_CHUNK = 64 };
enum { DECODE, SOUND, DECODE_UNGATHERED, SEPARATE, STEER };

/* One job runs at a time, and the small targets have no room for two. */
static union {
    struct {
        uint32_t block[BLOCK_BYTES / 4];
        uint64_t memory[STATE_BYTES / 8];
    } decoding;
    pyedge_separator separator;
    uint64_t engine[PYEDGE_WORDS(PYEDGE_ENGINE_BYTES(0, 0, 256))];
} room;
static int32_t chunk[CHUNK_VALUES];

static uintptr_t stack_top;
static pyedge_result result;

/* The stack below `top`, a variable of the caller's, is the core's. */
__attribute__((noinline)) static void io_result(const void *top)
{
    static uint8_t packed[PYEDGE_RESULT_BYTES];

    stack_top = (uintptr_t)top;
    pyedge_pack_result(&result, packed);
    io_write(packed, sizeof packed);
}

/* A caller's own loop, as a function that a trace shows. */
__attribute__((noinline)) static void push_chunk(pyedge_decoder *decoder, size_t count)
{
    const int32_t *rows = chunk;

    while (pyedge_push(decoder, &rows, &count, &result))
        io_result(&rows);
}

static void decode(uint32_t block_size, uint32_t rows, uint32_t per_push, bool gathers)
{
    uint32_t *const block = room.decoding.block;
    uint64_t *const memory = room.decoding.memory;
    pyedge_decoder *decoder;

    if (block_size > BLOCK_BYTES)
        return;
    io_read(block, (size_t)block_size);
    if (pyedge_init(&decoder, memory, STATE_BYTES, block, (size_t)block_size) != PYEDGE_OK)
        return;
    const pyedge_params *params = pyedge_get_params(decoder);
    const size_t signals = (size_t)params->channels + params->talkers;
    if (per_push * signals > CHUNK_VALUES)
        return;

    /* Odd pushes are gathered in what memory is left, if that is enough and the job allows it. */
    const size_t used = (size_t)pyedge_state_size(params);
    if (gathers)
        (void)pyedge_gather(decoder, (int32_t *)(memory + used / 8), (STATE_BYTES - used) / 4);

    io_paint_stack();
    while (rows > 0) {
        const size_t count = (size_t)(rows < per_push ? rows : per_push);
        io_read(chunk, 4 * count * signals);
        push_chunk(decoder, count);
        rows -= (uint32_t)count;
    }
    const uint32_t stack_bytes = (uint32_t)(stack_top - io_lowest_stack());
    io_write(&stack_bytes, 4);
}

static void sound(uint32_t audio_hertz, uint32_t samples, uint32_t row_millihertz)
{
    static const uint16_t probability_q15[2] = {30000, 2768};
    static int16_t pairs[2 * AUDIO_CHUNK], mono[AUDIO_CHUNK];
    static pyedge_envelope envelope;
    static pyedge_gain gain;

    if (pyedge_envelope_init(&envelope, audio_hertz, row_millihertz) != PYEDGE_OK ||
        pyedge_gain_init(&gain, 2, 8192, audio_hertz / 2) != PYEDGE_OK)
        return;
    pyedge_gain_steer(&gain, probability_q15);
    for (; samples >= AUDIO_CHUNK; samples -= AUDIO_CHUNK) {
        const int16_t *audio = mono;
        size_t count = AUDIO_CHUNK;

        io_read(pairs, sizeof pairs);
        for (size_t i = 0; i < AUDIO_CHUNK; i++)
            mono[i] = pairs[2 * i];
        for (int32_t value; pyedge_envelope_push(&envelope, &audio, &count, &value);)
            io_write(&value, 4);
        pyedge_gain_mix(&gain, pairs, AUDIO_CHUNK, mono);
        io_write(mono, sizeof mono);
    }
}

static void separation(uint32_t hops)
{
    int16_t pairs[2 * PYEDGE_SEPARATE_HOP];
    uint16_t gains_q15[2];

    pyedge_separator_init(&room.separator);
    for (; hops > 0; hops--) {
        io_read(pairs, sizeof pairs);
        io_read(gains_q15, sizeof gains_q15);
        const uint8_t heard = pyedge_separate(&room.separator, pairs, pairs);
        io_write(pairs, sizeof pairs);
        pyedge_separate_mix(&room.separator, gains_q15, pairs);
        io_write(pairs, sizeof pairs);
        io_write(&heard, 1);
    }
}

static void steering(uint32_t pieces, uint32_t audio_hertz)
{
    static pyedge_engine_config config = {.talkers = 2, .block = AUDIO_CHUNK / 2};
    int16_t pairs[2 * AUDIO_CHUNK], mix[AUDIO_CHUNK];
    pyedge_engine *engine;

    config.audio_hertz = audio_hertz;
    if (pyedge_engine_init(&engine, room.engine, sizeof room.engine, &config) != PYEDGE_OK)
        return;
    for (; pieces > 0; pieces--) {
        io_read(pairs, sizeof pairs);
        io_read(&result, sizeof result);
        for (size_t at = 0; at < AUDIO_CHUNK; at += config.block)
            pyedge_engine_audio(engine, 0, pairs + 2 * at, mix + at);
        io_write(mix, sizeof mix);
        if (result.talker != 0) {
            pyedge_engine_evidence(engine, &result, NULL, 0);
            io_result(pairs);
        }
    }
}

int main(void)
{
    uint32_t job[4];

    io_open();
    io_read(job, sizeof job);
    if (job[0] == SOUND)
        sound(job[1], job[2], job[3]);
    else if (job[0] == SEPARATE)
        separation(job[1]);
    else if (job[0] == STEER)
        steering(job[2], job[3]);
    else
        decode(job[1], job[2], job[3], job[0] == DECODE);
    io_exit();
    return 0;
}
