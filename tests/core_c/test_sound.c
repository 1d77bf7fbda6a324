/* The audio stages at their limits. tests/pyedge compares them with the reference. */
#include <math.h>

#include "check.h"
#include "pyedge.h"

static int32_t envelope_of_square_wave(uint32_t rate, uint32_t row_millihertz, int16_t level,
                                       uint32_t half)
{
    pyedge_envelope envelope;
    int32_t value = 0;
    uint32_t rows = 0;

    EXPECT(pyedge_envelope_init(&envelope, rate, row_millihertz) == PYEDGE_OK);
    for (uint32_t n = 0; n < rate; n++) {
        const int16_t sample = (int16_t)(n / half % 2 ? level : -level - 1), *audio = &sample;
        size_t count = 1;
        while (pyedge_envelope_push(&envelope, &audio, &count, &value)) {
            EXPECT(value >= 0 && value < 1 << 23);
            rows++;
        }
    }
    EXPECT(rows == row_millihertz / 1000);
    return value;
}

static void gains_ramp_to_their_floor_and_clip_loudly(void)
{
    const uint16_t probability[4] = {32768, 0, 0, 65535};
    const int16_t second_alone[4] = {0, 32767, 0, 0}, all[4] = {-32768, -32768, -32768, -32768};
    pyedge_gain gain;
    int16_t mix, before = 14336; /* 0.25 + 0.75 / 4 */

    EXPECT(pyedge_gain_init(&gain, 4, 8192, 1000) == PYEDGE_OK);
    pyedge_gain_steer(&gain, probability);
    for (int n = 0; n < 1000; n++) {
        EXPECT(pyedge_gain_mix(&gain, second_alone, 1, &mix) == 0);
        EXPECT(mix <= before && before - mix <= 34);
        before = mix;
    }
    EXPECT(mix == 8192);
    EXPECT(pyedge_gain_mix(&gain, all, 1, &mix) == 1 && mix == -32767);
    EXPECT(pyedge_gain_init(&gain, 2, 32769, 1) == PYEDGE_E_RANGE);
    EXPECT(pyedge_gain_init(&gain, 2, 0, 0) == PYEDGE_E_RANGE);
}

static void rows_closed_from_outside_have_the_same_bits(uint32_t rate)
{
    pyedge_envelope by_count, by_hand;
    int16_t audio[3000];

    EXPECT(pyedge_envelope_init(&by_count, rate, 251250) == PYEDGE_OK);
    by_hand = by_count;
    for (int row = 0; row < 200; row++) {
        const int16_t *next = audio;
        size_t left = sizeof audio / sizeof *audio;
        int32_t value;

        for (size_t i = 0; i < left; i++)
            audio[i] = (int16_t)random_within(32767 >> row % 12);
        EXPECT(pyedge_envelope_push(&by_count, &next, &left, &value));
        const size_t used = (size_t)(next - audio), cut = random_word() % used;
        pyedge_envelope_add(&by_hand, audio, cut);
        pyedge_envelope_add(&by_hand, audio + cut, used - cut);
        EXPECT(pyedge_envelope_close(&by_hand) == value);
    }
}

static void the_wide_mix_is_the_mix_before_clipping(void)
{
    const uint16_t probability[2] = {30000, 2768};
    pyedge_gain narrow, wide;
    size_t clipped = 0;

    EXPECT(pyedge_gain_init(&narrow, 2, 8192, 5000) == PYEDGE_OK);
    pyedge_gain_steer(&narrow, probability);
    wide = narrow;
    for (int n = 0; n < 10000; n++) {
        const int16_t talkers[2] = {(int16_t)random_within(32767), (int16_t)random_within(32767)};
        int16_t mix;
        int32_t whole;

        const size_t count = pyedge_gain_mix(&narrow, talkers, 1, &mix);
        pyedge_gain_mix_wide(&wide, talkers, 1, &whole);
        EXPECT(count ? whole / mix == 1 && whole != mix : whole == mix);
        clipped += count;
    }
    EXPECT(clipped > 100);
}

/* One sample at a time takes none of the short cuts that longer pieces do. */
static void pieces_of_any_length_give_the_same_envelope(uint32_t rate)
{
    pyedge_envelope singly, in_pieces;
    int16_t audio[200];

    EXPECT(pyedge_envelope_init(&singly, rate, 250000) == PYEDGE_OK);
    in_pieces = singly;
    for (int row = 0; row < 2000; row++) {
        const size_t count = random_word() % 200;
        for (size_t i = 0; i < count; i++) {
            audio[i] =
                (int16_t)(row % 7 ? random_within(32767 >> row % 12) : i / 2 % 2 * 65535 - 32768);
            pyedge_envelope_add(&singly, audio + i, 1);
        }
        pyedge_envelope_add(&in_pieces, audio, count);
        EXPECT(pyedge_envelope_close(&in_pieces) == pyedge_envelope_close(&singly));
    }
}

/* Such a row is the caller's mistake, but must not take the stage outside its tables. */
static void a_row_that_is_far_too_long_spoils_only_itself(void)
{
    static int16_t audio[64];
    pyedge_envelope spoilt, sound;

    for (size_t i = 0; i < 64; i++)
        audio[i] = (int16_t)random_within(3);
    EXPECT(pyedge_envelope_init(&sound, 16000, 250000) == PYEDGE_OK);
    pyedge_envelope_add(&sound, audio, 64);
    const int32_t expected = pyedge_envelope_close(&sound);

    spoilt = sound;
    for (int piece = 0; piece < 1024; piece++)
        pyedge_envelope_add(&spoilt, audio, 64);
    EXPECT(pyedge_envelope_close(&spoilt) >= 0);
    pyedge_envelope_add(&spoilt, audio, 64);
    EXPECT(pyedge_envelope_close(&spoilt) == expected);
}

/* Beside a silent third talker, two are mixed sample by sample and not in planned ramps. */
static void planned_ramps_are_those_of_single_samples(uint32_t ramp_samples)
{
    enum { MOST = 700 };
    static int16_t two[2 * MOST + 1], three[3 * MOST], mix[MOST], expected[MOST];
    static int32_t wide_mix[MOST], wide_expected[MOST];
    pyedge_gain pair, trio, wide_pair, wide_trio;
    size_t clipped = 0;

    EXPECT(pyedge_gain_init(&pair, 2, 3000, ramp_samples) == PYEDGE_OK);
    trio = pair;
    trio.talkers = 3;
    for (int turn = 0; turn < 300; turn++) {
        const uint16_t probability[3] = {(uint16_t)random_word(), (uint16_t)random_word(), 0};
        const size_t count = random_word() % MOST;
        int16_t *const talkers = two + turn % 2; /* aligned to a word, and not */

        if (turn % 5 == 0) {
            pyedge_gain_steer(&pair, probability);
            pyedge_gain_steer(&trio, probability);
        }
        for (size_t i = 0; i < 2 * count; i++)
            three[i / 2 * 3 + i % 2] = talkers[i] = (int16_t)random_word();
        wide_pair = pair;
        wide_trio = trio;
        const size_t now = pyedge_gain_mix(&pair, talkers, count, mix);
        EXPECT(pyedge_gain_mix(&trio, three, count, expected) == now);
        pyedge_gain_mix_wide(&wide_pair, talkers, count, wide_mix);
        pyedge_gain_mix_wide(&wide_trio, three, count, wide_expected);
        for (size_t i = 0; i < count; i++)
            EXPECT(mix[i] == expected[i] && wide_mix[i] == wide_expected[i]);
        clipped += now;
    }
    EXPECT(clipped > 0);
}

int main(void)
{
    pyedge_envelope envelope;

    for (uint32_t half = 1; half < 400; half *= 3) {
        EXPECT(envelope_of_square_wave(8000, 2000000, 32767, half) >= 0);
        EXPECT(envelope_of_square_wave(96000, 32000, 32767, half) >
               (half < 27 ? -1 : 0)); /* in band from 27 */
    }
    const double loud = envelope_of_square_wave(16000, 250000, 20000, 8);
    EXPECT(fabs(loud / envelope_of_square_wave(16000, 250000, 2000, 8) - pow(10, 0.6)) < 0.01);
    EXPECT(pyedge_envelope_init(&envelope, 4000, 250000) == PYEDGE_E_RANGE);
    gains_ramp_to_their_floor_and_clip_loudly();
    for (uint32_t rate = 8000; rate <= 96000; rate += 11000)
        rows_closed_from_outside_have_the_same_bits(rate);
    the_wide_mix_is_the_mix_before_clipping();
    a_row_that_is_far_too_long_spoils_only_itself();
    for (uint32_t rate = 8000; rate <= 96000; rate += 8000)
        pieces_of_any_length_give_the_same_envelope(rate);
    for (uint32_t ramp_samples = 1; ramp_samples <= 1u << 24; ramp_samples = 3 * ramp_samples + 1)
        planned_ramps_are_those_of_single_samples(ramp_samples);
    return 0;
}
