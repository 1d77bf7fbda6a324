/* The stage `separate` at its limits. tests/pyedge compares it with the reference. */
#include <math.h>
#include <string.h>

#include "check.h"
#include "transform.h"

static pyedge_separator separator, twin;

static void the_transform_is_the_discrete_fourier_transform(void)
{
    pyedge_complex frame[FRAME], spectrum[FRAME], ears[2];
    const double pi = acos(-1);

    for (size_t i = 0; i < FRAME; i++) {
        frame[i].re = random_within(32767);
        frame[i].im = random_within(32767);
    }
    pyedge_analyse(frame, 15, spectrum);
    for (size_t k = 0; k < BINS; k++)
        for (size_t ear = 0; ear < 2; ear++) {
            double re = 0, im = 0;
            for (size_t i = 0; i < FRAME; i++) {
                const double x = (ear ? frame[i].im : frame[i].re) * sin(pi * (i + 0.5) / FRAME);
                re += x * cos(2 * pi * (double)(k * i) / FRAME);
                im -= x * sin(2 * pi * (double)(k * i) / FRAME);
            }
            take_apart(spectrum, k, ears);
            EXPECT(hypot(ears[ear].re - re, ears[ear].im - im) < 50);
        }
}

/* Two sources of noise take turns, each three samples nearer to one ear. */
static void two_talkers(uint32_t hop, int32_t level, int16_t *ears)
{
    static int16_t past[4];
    const size_t near = hop / 60 % 2;

    for (size_t i = 0; i < HOP; i++) {
        memmove(past + 1, past, 3 * sizeof *past);
        past[0] = (int16_t)random_within(hop % 60 < 40 ? level : level / 50);
        ears[2 * i + near] = past[0];
        ears[2 * i + 1 - near] = past[3];
    }
}

/* Full scale as tones of any pitch and phase, as offsets, and as noise. */
static void extremes(uint32_t hop, int16_t *ears)
{
    const uint32_t kind = hop / 16, half = 1 + kind % 40;

    for (uint32_t i = 0; i < 2 * HOP; i++) {
        const uint32_t n = hop * HOP + i / 2 + i % 2 * (kind % 7);
        const bool high = kind % 5 == 0   ? random_word() % 2
                          : kind % 11 < 4 ? kind % 11
                                          : n / half % 2;
        ears[i] = (int16_t)(high ? INT16_MAX : INT16_MIN);
    }
}

static void nothing_overflows_and_equal_gains_change_nothing(void)
{
    static const uint16_t equal[2] = {20000, 20000};
    int16_t ears[2 * HOP], before[2 * HOP] = {0}, talkers[2 * HOP], stereo[2 * HOP];
    uint32_t apart = 0;

    pyedge_separator_init(&separator);
    pyedge_separator_init(&twin);
    for (uint32_t hop = 0; hop < 40000; hop++) {
        const uint16_t gains[2] = {(uint16_t)(hop % 3 ? random_word() : 0),
                                   (uint16_t)(hop % 5 ? random_word() : 0)};
        if (hop % 2000 < 1500)
            two_talkers(hop, 32767 >> hop / 2000 % 4 * 3, ears);
        else
            extremes(hop, ears);

        const uint8_t heard = pyedge_separate(&separator, ears, talkers);
        pyedge_separate_mix(&separator, equal, stereo);
        EXPECT(memcmp(stereo, before, sizeof stereo) == 0);
        memcpy(before, ears, sizeof ears);
        apart += (heard & PYEDGE_HEARD_APART) != 0;

        /* Neither steering nor working in place changes the talkers. */
        EXPECT(pyedge_separate(&twin, ears, ears) == heard);
        EXPECT(memcmp(ears, talkers, sizeof ears) == 0);
        pyedge_separate_mix(&twin, gains, stereo);
    }
    EXPECT(apart > 10000);
}

/* Steady noise from far to the right, a quarter as strong as the talkers. */
static void add_a_machine(int32_t level, int16_t *ears)
{
    static int16_t past[11];

    for (size_t i = 0; i < HOP; i++) {
        memmove(past + 1, past, 10 * sizeof *past);
        past[0] = (int16_t)random_within(level / 4);
        ears[2 * i] = (int16_t)(ears[2 * i] + past[10]);
        ears[2 * i + 1] = (int16_t)(ears[2 * i + 1] + past[0]);
    }
}

static void a_third_source_comes_and_goes_without_a_trace(void)
{
    static const uint16_t gains[2] = {32768, 0};
    static const int16_t silence[2 * HOP] = {0};
    int16_t ears[2 * HOP], talkers[2 * HOP], stereo[2 * HOP];

    pyedge_separator_init(&separator);
    for (uint32_t hop = 0; hop < 9000; hop++) {
        two_talkers(hop, 26000, ears);
        if (hop < 4000)
            add_a_machine(26000, ears);
        else if (hop % 1000 < 200) /* a pause, which the machine no longer fills */
            memset(ears, 0, sizeof ears);
        (void)pyedge_separate(&separator, ears, talkers);
        pyedge_separate_mix(&separator, gains, stereo);
        if (hop == 3999)
            EXPECT(separator.locator.scene.third_q7 > 64);
    }
    EXPECT(separator.locator.scene.third_q7 == 0 && !separator.mask.has_third);
    EXPECT(memcmp(separator.tails[1], silence, sizeof silence) == 0);
}

static void advancing_is_mixing_without_sound(void)
{
    static const uint16_t probabilities[2] = {31000, 1768};
    static const int16_t silence[2 * 50] = {0};
    pyedge_gain mixed, advanced;
    uint16_t gains[2];
    int16_t mix[50];

    EXPECT(pyedge_gain_init(&mixed, 2, 8231, 1000) == PYEDGE_OK);
    pyedge_gain_steer(&mixed, probabilities);
    advanced = mixed;
    for (int block = 0; block < 20; block++) {
        pyedge_gain_mix(&mixed, silence, 50, mix);
        pyedge_gain_advance(&advanced, 50, gains);
        EXPECT(gains[0] == mixed.gain_q30[0] >> 15 && gains[1] == mixed.gain_q30[1] >> 15);
    }
}

int main(void)
{
    the_transform_is_the_discrete_fourier_transform();
    nothing_overflows_and_equal_gains_change_nothing();
    a_third_source_comes_and_goes_without_a_trace();
    advancing_is_mixing_without_sound();
    return 0;
}
