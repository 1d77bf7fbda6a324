/* The wearable's application on a port that has no drivers, and whose time is that of its job.
 *
 * Job: the size of a parameter block, and the number of audio blocks; the parameter block; then a
 * `step` for each audio block. Output: after each window, its packed result; and at the end the
 * last SOUND_KEPT samples of sound, a hash of it all, the rows that were lost, and the stack that
 * was used.
 *
 * With EARS the input is a microphone at each ear, and the output is stereo. */
#include "bare.h"
#include "io.h"
#include "wearable.h"

enum { CHANNELS = 16, BLOCK = 32, BLOCK_TICKS = 2000, PAGE_BYTES = 4096, SOUND_KEPT = 8192 };

static struct {
    uint32_t eeg_ticks; /* of a sample that came during this block, or 0 */
    int32_t counts[CHANNELS];
    int16_t sound[2 * BLOCK];
} step;

pyedge_wearable wearable;
static uint64_t memory[PYEDGE_WORDS(4096)];
static uint32_t flash[2 * PAGE_BYTES / 4], now, hash;
static int16_t played[SOUND_KEPT];
#ifdef EARS
static pyedge_separator separator;
#endif

static void erase(uint32_t offset)
{
    for (uint32_t at = offset; at < offset + PAGE_BYTES; at += 4)
        flash[at / 4] = UINT32_MAX;
}

static void program(uint32_t offset, uint32_t word)
{
    flash[offset / 4] &= word;
}

static void send(uint8_t byte)
{
    (void)byte;
}

static void sleep(const volatile bool *awake)
{
    (void)awake;
}

static uint32_t ticks(void)
{
    return now;
}

static uint32_t start_eeg(void)
{
    return 0;
}

static void stop_eeg(void)
{
}

static void io_result(const pyedge_result *result)
{
    static uint8_t packed[PYEDGE_RESULT_BYTES];

    pyedge_pack_result(result, packed);
    io_write(packed, sizeof packed);
}

static const pyedge_board_port PORT = {
    .name = "bench",
    .flash = {(const uint8_t *)flash, PAGE_BYTES, PAGE_BYTES, erase, program},
    .memory = memory,
    .memory_bytes = sizeof memory,
    .send = send,
    .sleep = sleep,
    .ticks = ticks,
    .ticks_per_second = 1000000,
    .on_result = io_result,
};

static const pyedge_sensors SENSORS = {
    .channels = CHANNELS,
    .eeg_hertz = 250,
    .femtovolts_per_count = 22351744,
    .audio_hertz = 16000,
    .audio_block = BLOCK,
    .start_eeg = start_eeg,
    .stop_eeg = stop_eeg,
#ifdef EARS
    .separator = &separator,
    .ears = true,
#endif
};

static void io_store_model(uint32_t size)
{
    static uint8_t block[PAGE_BYTES];
    pyedge_store parameters;

    io_read(block, size);
    pyedge_store_mount(&parameters, &PORT.flash, PORT.memory_bytes);
    pyedge_store_begin(&parameters, size);
    if (!pyedge_store_write(&parameters, block, size) || !pyedge_store_commit(&parameters))
        io_exit();
}

/* A hash of all the sound, by which a test holds it to the host's. */
__attribute__((noinline)) static void io_hash(const int16_t *sound, size_t count)
{
    for (size_t i = 0; i < count; i++)
        hash = 31 * hash + (uint16_t)sound[i];
}

int main(void)
{
    uint32_t job[2];

    io_open();
    io_read(job, sizeof job);
    io_store_model(job[0]);
    if (pyedge_wearable_init(&wearable, &PORT, &SENSORS) != PYEDGE_OK)
        io_exit();
    pyedge_board_step(&wearable.app);
    io_paint_stack();

    for (uint32_t n = 0; n < job[1]; n++) {
        io_read(&step, sizeof step);
        if (step.eeg_ticks != 0) {
            pyedge_wearable_eeg(&wearable, now = step.eeg_ticks, step.counts, 0);
            pyedge_board_step(&wearable.app);
        }
        now = BLOCK_TICKS * (n + 1);
#ifdef EARS
        int16_t *const heard = played + 2 * BLOCK * n % SOUND_KEPT;
        pyedge_wearable_stereo(&wearable, now, step.sound, heard);
        io_hash(heard, 2 * BLOCK);
#else
        int16_t *const heard = played + BLOCK * n % SOUND_KEPT;
        pyedge_wearable_audio(&wearable, now, step.sound, heard);
        io_hash(heard, BLOCK);
#endif
        pyedge_board_step(&wearable.app);
    }

    const uint32_t figures[3] = {hash, wearable.rows_lost, pyedge_bare_stack_bytes()};
    io_write(played, sizeof played);
    io_write(figures, sizeof figures);
    io_exit();
    return 0;
}
