/* A talker's TEMPLATE is their mean direction in each bin. It holds all that this head and this
 * room do to the sound, so no model of either is needed. The CONTRAST of a bin is the vector from
 * talker 2's template to talker 1's, which the mask is made with.
 *
 * A look teaches the talker on whose side of the boundary it lies, and the more the clearer that
 * is. The ITD is a poor witness in a lively room, but its errors only blur the templates, which see
 * every bin and soon tell the talkers apart better than their teacher. They get a say in the lesson
 * too, which keeps a silent talker's template from the other's strays. They do not get the whole
 * say, for they would then drift to whatever varies most, in either order.
 *
 * Templates are made of equal length before they are compared. A talker's echoes then lean to
 * nobody, and both halves of a lone talker have the same template, and so no contrast.
 *
 * Accumulator: 32 bits; three squares of 15 bits and a sign. Overflow: none. */
#include "interaural.h"

#define ITD_SAY 8
#define OWN_SAY 2
#define LEAST_LESSON_Q12 800 /* 0.2 */
#define RATE_Q8 38           /* of the way to a look's direction, at full weight and certainty */
#define SURPRISE_SAY 3
#define CLEAR_FROM 200 /* Q12: of a look's leftness, */
#define CLEAR_TO 800
#define FORESEEN_Q12 600 /* and of its lean */
#define BINS_PER_LOOK 5u /* whose contrast is renewed */
#define UNHEARD_Q14 200  /* 0.01: a template that is shorter says little */
#define BORROWED_BITS 4
#define SOFTNESS_Q12 1100 /* 0.27, which leaves a bin undecided where two templates are alike */

static int32_t lean_q12(const pyedge_templates *t, const look *seen)
{
    int32_t sum_q20 = 0, weights_q8 = DOUBT_Q8;

    for (size_t k = 1; k < MASK_BINS; k++) {
        sum_q20 += dot_q12(seen->directions[k], t->contrast_q12[k]) * seen->weights_q8[k];
        weights_q8 += seen->weights_q8[k];
    }
    return sum_q20 / weights_q8;
}

/* The mask needs a talker's direction after an onset too. So where no loud background could spoil
 * it, half of the weight is spread over all bins. */
static void spread_weights(const look *seen, int32_t loud_q8, int16_t *weights_q8)
{
    int32_t sum_q8 = 0;

    for (size_t k = 1; k < MASK_BINS; k++)
        sum_q8 += seen->weights_q8[k];
    const int32_t mean_q8 = sum_q8 / (int32_t)(MASK_BINS - 1);
    for (size_t k = 0; k < MASK_BINS; k++)
        weights_q8[k] =
            (int16_t)(seen->weights_q8[k] +
                      round_down((mean_q8 - seen->weights_q8[k]) * (ONE_Q8 - loud_q8), 9));
}

static void learn(int16_t (*mean_q14)[3], int32_t sure_q12, const int16_t *weights_q8,
                  const look *seen)
{
    for (size_t k = 1; sure_q12 > 0 && k < MASK_BINS; k++)
        if (weights_q8[k] > 0)
            learn_direction(mean_q14[k], seen->directions[k],
                            sure_q12 * RATE_Q8 * weights_q8[k] >> 12);
}

int32_t pyedge_normalise(const int16_t *vector, int32_t softness, int16_t *unit_q12)
{
    uint32_t square = 0;

    for (size_t i = 0; i < 3; i++)
        square += (uint32_t)((int32_t)vector[i] * vector[i]);
    const int32_t length = pyedge_exp_q16(pyedge_log_word_q16(square) / 2 - LOG_ONE_Q16);
    const int32_t inverse = (INT32_C(1) << 29) / (length + softness);
    for (size_t i = 0; i < 3; i++)
        unit_q12[i] = (int16_t)round_down(vector[i] * inverse, 17);
    return length;
}

int32_t pyedge_contrast(const int16_t *first_q12, const int16_t *second_q12, int16_t *contrast_q12)
{
    direction_q12 way;

    for (size_t i = 0; i < 3; i++)
        way[i] = (int16_t)(first_q12[i] - second_q12[i]);
    return pyedge_normalise(way, SOFTNESS_Q12, contrast_q12);
}

/* Each template borrows a little of the other, so that one that is still unheard is no contrast. */
static void renew_contrast(pyedge_templates *t)
{
    for (size_t k = t->next; k < t->next + BINS_PER_LOOK; k++) {
        for (size_t talker = 0; talker < 2; talker++) {
            int16_t mean_q14[3];
            for (size_t i = 0; i < 3; i++)
                mean_q14[i] = (int16_t)(t->mean_q14[talker][k][i] +
                                        round_down(t->mean_q14[1 - talker][k][i], BORROWED_BITS));
            (void)pyedge_normalise(mean_q14, UNHEARD_Q14, t->unit_q12[talker][k]);
        }
        (void)pyedge_contrast(t->unit_q12[0][k], t->unit_q12[1][k], t->contrast_q12[k]);
    }
    t->next = (uint8_t)((t->next + BINS_PER_LOOK) % MASK_BINS);
}

/* How much a look teaches the talker towards whom these two are positive. One that is in doubt
 * teaches both a little, so that what they share makes no contrast. One whose ITD is clear, but
 * which the templates did not foresee, teaches the most: that talker, or the head, has moved. */
static int32_t certainty_q12(int32_t side_q12, int32_t towards_q12)
{
    const int32_t lesson_q12 = clamp(ITD_SAY * side_q12 + OWN_SAY * towards_q12, ONE_Q12);
    const int32_t surprise_q16 =
        ramp_q8(side_q12, CLEAR_FROM, CLEAR_TO) * (ONE_Q8 - ramp_q8(towards_q12, 0, FORESEEN_Q12));

    return (lesson_q12 > LEAST_LESSON_Q12 ? lesson_q12 - LEAST_LESSON_Q12 : 0) +
           (ONE_Q12 - (int32_t)magnitude(lesson_q12) + SURPRISE_SAY * surprise_q16) / 16;
}

void pyedge_learn_templates(pyedge_templates *t, const pyedge_background *background, look *seen)
{
    int16_t weights_q8[MASK_BINS];

    spread_weights(seen, background->loud_q8, weights_q8);
    seen->lean_q12 = lean_q12(t, seen);
    learn(t->mean_q14[0], certainty_q12(seen->leftness_q12, seen->lean_q12), weights_q8, seen);
    learn(t->mean_q14[1], certainty_q12(-seen->leftness_q12, -seen->lean_q12), weights_q8, seen);
    renew_contrast(t);
}
