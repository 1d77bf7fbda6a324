/* A talker's SIGNATURE is their mean direction in each bin, over the moments when their voice
 * stood out. It holds all that this head and this room do to the sound, so no model of either is
 * needed. The CONTRAST of a bin is the unit vector from talker 2's signature to talker 1's.
 *
 * Accumulator: 32 bits; three squares of 15 bits and a sign. Overflow: none. */
#include "balance.h"

#define ONE_Q14 INT32_C(16384)
#define MOST_LESSONS 128u        /* that a signature is the mean of; a few seconds of speech */
#define BINS_PER_LOOK (BINS / 3) /* whose contrast is renewed */
#define SOFTNESS_Q12 800 /* 0.2, which leaves a bin undecided where the signatures are alike */

/* Until it has been heard, a place is taken for a pure delay, or for one microphone alone. */
static void guess(int16_t (*mean_q14)[3], int32_t place)
{
    const bool is_close = magnitude(place) == PYEDGE_PLACE_CLOSE;

    for (uint32_t k = 0; k < BINS; k++) {
        const size_t angle = (size_t)((0u - k * (uint32_t)place) % FRAME);
        mean_q14[k][0] = (int16_t)(!is_close ? 0 : place < 0 ? ONE_Q14 : -ONE_Q14);
        mean_q14[k][1] = (int16_t)(is_close ? 0 : 2 * COSINE_Q13(angle));
        mean_q14[k][2] = (int16_t)(is_close ? 0 : 2 * SINE_Q13(angle));
    }
}

/* A talker who has only shifted a little keeps their signature, which then learns the rest. */
static void follow_places(pyedge_signatures *s, const pyedge_scene *scene)
{
    for (size_t t = 0; t < 2; t++) {
        if (s->known < 2 || magnitude((int32_t)scene->place[t] - s->place[t]) > 1) {
            guess(s->mean_q14[t], scene->place[t]);
            s->lessons[t] = 1;
        }
        s->place[t] = scene->place[t];
    }
    s->known = 2;
}

static void learn(int16_t (*mean_q14)[3], uint8_t *lessons, const direction_q12 *directions)
{
    if (*lessons < MOST_LESSONS)
        ++*lessons;
    const int32_t rate_q14 = ONE_Q14 / *lessons;
    for (size_t k = 0; k < BINS; k++)
        for (size_t i = 0; i < 3; i++) {
            const int32_t way_q14 = 4 * (int32_t)directions[k][i] - mean_q14[k][i];
            mean_q14[k][i] = (int16_t)(mean_q14[k][i] + round_down(way_q14 * rate_q14, 14));
        }
}

/* 2^12 * vector / (its length + softness) */
static void normalise(const int16_t *vector, int32_t softness, int16_t *unit_q12)
{
    uint32_t square = 0;

    for (size_t i = 0; i < 3; i++)
        square += (uint32_t)((int32_t)vector[i] * vector[i]);
    const int32_t length = pyedge_exp_q16(pyedge_log_word_q16(square) / 2 - LOG_ONE_Q16);
    const int32_t inverse = (INT32_C(1) << 29) / (length + softness);
    for (size_t i = 0; i < 3; i++)
        unit_q12[i] = (int16_t)round_down(vector[i] * inverse, 17);
}

void pyedge_learn_signatures(pyedge_signatures *s, const pyedge_scene *scene, const look *seen)
{
    if (scene->known < 2)
        return;
    follow_places(s, scene);
    if (scene->clear != 0)
        learn(s->mean_q14[scene->clear - 1], &s->lessons[scene->clear - 1], seen->directions);

    for (size_t k = s->next; k < s->next + BINS_PER_LOOK; k++) {
        direction_q12 first, second;
        normalise(s->mean_q14[0][k], 16, first);
        normalise(s->mean_q14[1][k], 16, second);
        for (size_t i = 0; i < 3; i++)
            first[i] = (int16_t)(first[i] - second[i]);
        normalise(first, SOFTNESS_Q12, s->contrast_q12[k]);
    }
    s->next = (uint8_t)((s->next + BINS_PER_LOOK) % BINS);
}
