/* The engine's limits and memory, and its results whenever the interrupts come.
 *
 * Built with -fsanitize-coverage=trace-pc, the interrupts also strike between any two basic blocks
 * of the main loop. tests/pyedge/test_engine.py compares it with the other paths. */
#include "block.h"
#include "check.h"
#include "pyedge_engine.h"

enum { CHANNELS = 3, BLOCK = 32, BLOCK_TICKS = 2000, BLOCKS = 6000, DECODER = 4096 };

static uint64_t memory[PYEDGE_WORDS(PYEDGE_ENGINE_BYTES(128, 4, DECODER))];
static const pyedge_engine_config USUAL = {.talkers = 2,
                                           .audio_hertz = 16000,
                                           .block = BLOCK,
                                           .channels = CHANNELS,
                                           .eeg_hertz = 250,
                                           .ticks_per_second = 1000000,
                                           .decoder_bytes = DECODER};
static block model;
static pyedge_engine *engine;
static uint32_t blocks, now, limit;
static int16_t sound[BLOCKS][2 * BLOCK];
static int32_t counts[BLOCKS][CHANNELS];

static void interrupts(void)
{
    int16_t mix[BLOCK];

    now += BLOCK_TICKS;
    if (blocks % 2 == 0 && blocks % 700 != 0)
        pyedge_engine_eeg(engine, now - 700, counts[blocks], 0);
    pyedge_engine_audio(engine, now, sound[blocks++], mix);
}

#ifdef STRIKING
__attribute__((no_sanitize_coverage)) void __sanitizer_cov_trace_pc(void)
{
    static uint32_t dice = 1;
    const uint32_t allowed = limit;

    dice = dice * 1664525u + 1013904223u;
    if (blocks < allowed && dice >> 25 == 0) {
        limit = 0;
        interrupts();
        limit = allowed;
    }
}
#endif

/* The CRC of all results, with the main loop running after every so many blocks. */
static uint32_t run(uint32_t every, uint32_t strikes)
{
    uint32_t crc = 0, with_evidence = 0;

    EXPECT(pyedge_engine_init(&engine, memory, pyedge_engine_size(&USUAL), &USUAL) == PYEDGE_OK);
    EXPECT(pyedge_engine_load(engine, model.words, model.size, NULL) == PYEDGE_OK);
    now = UINT32_C(0xffc00000); /* about to wrap */
    for (blocks = 0; blocks < BLOCKS;) {
        pyedge_result result;
        uint8_t packed[PYEDGE_RESULT_BYTES];

        for (uint32_t n = 0; n < every && blocks < BLOCKS; n++)
            interrupts();
        for (limit = blocks + strikes < BLOCKS ? blocks + strikes : 0;
             pyedge_engine_poll(engine, now, &result);) {
            pyedge_pack_result(&result, packed);
            crc = pyedge_crc32(crc, packed, sizeof packed);
            with_evidence += !(result.flags & (PYEDGE_GAP | PYEDGE_SILENT));
        }
        limit = 0;
    }
    EXPECT(with_evidence > 5);
    return crc;
}

static void start(const pyedge_engine_config *c)
{
    EXPECT(pyedge_engine_init(&engine, memory, sizeof memory, c) == PYEDGE_OK);
    EXPECT(pyedge_engine_load(engine, model.words, model.size, NULL) == PYEDGE_OK);
    now = 0;
}

/* How many windows are gaps in so many milliseconds, where each block comes so many late. */
static uint32_t gaps_in(uint32_t ms, uint32_t block_ms, uint32_t late_ms, bool as_levels)
{
    uint32_t gaps = 0;

    for (pyedge_result result; ms > 0; ms--) {
        now += 1000;
        if (now / 1000 % 4 == 0)
            pyedge_engine_eeg(engine, now, counts[now / 4000], 0);
        if (now / 1000 % block_ms == late_ms % block_ms)
            (as_levels ? pyedge_engine_levels : pyedge_engine_listen)(
                engine, now - 1000 * late_ms, sound[now / 2000], PYEDGE_SPEAKING_UNKNOWN);
        while (pyedge_engine_poll(engine, now, &result))
            gaps += (result.flags & PYEDGE_GAP) != 0;
    }
    return gaps;
}

static void a_restart_of_the_converter_is_a_gap(void)
{
    start(&USUAL);
    pyedge_engine_restart(engine);
    EXPECT(gaps_in(2500, 2, 0, false) == 0);
    pyedge_engine_restart(engine);
    EXPECT(gaps_in(3000, 2, 0, false) == 1);
}

/* A hearing aid stamps its blocks with the time at its microphones. */
static void it_waits_for_a_long_block_that_comes_late(void)
{
    pyedge_engine_config c = USUAL;

    c.block = 320;
    for (uint32_t late_ms = 0; late_ms <= 20; late_ms += 10) {
        start(&c);
        (void)gaps_in(1500, 20, late_ms, false);
        EXPECT(gaps_in(3000, 20, late_ms, false) == 0);
    }
}

static void sound_of_another_kind_than_was_configured_is_no_evidence(void)
{
    pyedge_engine_config c = USUAL;

    for (unsigned n = 0; n < 4; n++) {
        c.levels = n / 2;
        start(&c);
        EXPECT(gaps_in(3500, 2, 0, n % 2) == (n / 2 == n % 2 ? 0 : 3));
    }
}

static void every_configuration_fits_its_macro_and_no_less_memory(void)
{
    for (int trial = 0; trial < 2000; trial++) {
        pyedge_engine_config c = USUAL;
        c.talkers = (uint8_t)(random_word() % 6);
        c.channels = (uint8_t)(random_word() % 140);
        c.audio_hertz = random_word() % 100000;
        c.block = (uint16_t)(random_word() % 500);
        c.eeg_hertz = random_word() % 3 * 250;
        c.levels = random_word() % 2;

        const uint32_t size = pyedge_engine_size(&c);
        EXPECT(size <= PYEDGE_ENGINE_BYTES(c.channels, c.talkers, DECODER));
        EXPECT(pyedge_engine_init(&engine, memory, size, &c) ==
               (size ? PYEDGE_OK : PYEDGE_E_RANGE));
        EXPECT(!size || pyedge_engine_init(&engine, memory, size - 1, &c) == PYEDGE_E_MEMORY);
    }
}

static void a_model_must_suit_it(void)
{
    static const uint8_t within[CHANNELS] = {4, 0, 2}, beyond[CHANNELS] = {5, 0, 2};
    pyedge_engine_config c = USUAL;

    c.channels = 5;
    EXPECT(pyedge_engine_init(&engine, memory, sizeof memory, &c) == PYEDGE_OK);
    EXPECT(pyedge_engine_load(engine, model.words, model.size, NULL) == PYEDGE_E_SHAPE);
    EXPECT(pyedge_engine_load(engine, model.words, model.size, beyond) == PYEDGE_E_SHAPE);
    EXPECT(pyedge_engine_load(engine, model.words, model.size - 4, within) == PYEDGE_E_TRUNCATED);
    EXPECT(pyedge_engine_load(engine, model.words, model.size, within) == PYEDGE_OK);
    c.eeg_hertz = 256;
    EXPECT(pyedge_engine_init(&engine, memory, sizeof memory, &c) == PYEDGE_OK);
    EXPECT(pyedge_engine_load(engine, model.words, model.size, within) == PYEDGE_E_SHAPE);
}

/* A sine of 94 dB SPL peaks at the sensitivity, so one of 100 dB SPL peaks 6 dB higher. */
static void the_microphones_set_the_default_ceiling(int8_t dbfs, int ceiling)
{
    pyedge_engine_config c = USUAL;

    c.microphone_dbfs = dbfs;
    EXPECT(pyedge_engine_init(&engine, memory, sizeof memory, &c) == PYEDGE_OK);
    EXPECT(abs(pyedge_engine_get(engine, PYEDGE_ENGINE_CEILING) - ceiling) <= 1);
    EXPECT(pyedge_engine_set(engine, PYEDGE_ENGINE_CEILING, 0) == PYEDGE_E_RANGE);
    EXPECT(pyedge_engine_set(engine, (pyedge_engine_setting)99, 0) == PYEDGE_E_RANGE);
}

int main(void)
{
    const shape sizes = {CHANNELS, 2, 9, 1, 0, 8, 31};

    build_block(&model, sizes, 100, 3);
    for (uint32_t n = 0; n < BLOCKS; n++) {
        for (uint32_t i = 0; i < 2 * BLOCK; i++) /* bursts, at each talker's own pace */
            sound[n][i] = (int16_t)random_within(n / (37 + 14 * (i % 2)) % 3 ? 20 : 9000);
        for (size_t c = 0; c < CHANNELS; c++)
            counts[n][c] = random_within(300);
    }
    const uint32_t prompt = run(1, 0);
    EXPECT(run(7, 0) == prompt && run(100, 0) == prompt && run(5, 8) == prompt);

    every_configuration_fits_its_macro_and_no_less_memory();
    a_model_must_suit_it();
    sound_of_another_kind_than_was_configured_is_no_evidence();
    it_waits_for_a_long_block_that_comes_late();
    a_restart_of_the_converter_is_a_gap();
    the_microphones_set_the_default_ceiling(0, 32767);
    the_microphones_set_the_default_ceiling(-26, 3277);
    the_microphones_set_the_default_ceiling(-46, 328);
    return 0;
}
