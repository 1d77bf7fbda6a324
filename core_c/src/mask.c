/* The time-frequency mask. It shares each bin of each frame between the talkers, by whose template
 * the bin's direction is nearer to, and gives a third source's bins to neither.
 *
 * Speech is sparse, so most bins belong mostly to one voice. One bin of one frame is a noisy
 * witness, though. So its neighbours, the whole frame and its own recent past each get a say too.
 *
 * Accumulator: 32 bits. Spectra are cut to 15 bits before they are squared, so that a covariance
 * stays below 2^30. Overflow: none. */
#include "interaural.h"

/* Keeps rounding from giving a direction to a bin that is all but empty. */
#define LEAST_POWER 8

/* The say, in 8ths, of a bin's lean in this frame; and over the last 16 ms, of its own, of each of
 * the five bins' around it, and of each wide bin's. */
#define SAY_NOW 22
#define SAY_OWN 14
#define SAY_NEAR 6
#define SAY_WIDE 1
#define WIDE_BINS 12u /* from 250 Hz to 3 kHz */

/* Only bins up to 4 kHz, where the envelopes end, are judged in each frame. */
#define QUICK_BINS 17u

#define PAIR_SPEED 8u    /* the mask is whole at an eighth of the certainty that there are two */
#define PAIR_STEP_Q10 64 /* per hop */
#define THIRD_STEP_Q10 8

/* ---- Covariances and directions ---- */

/* round(2^21 / (128.5 + i)) */
static const uint16_t RECIPROCALS[128] = {
    16320, 16194, 16070, 15948, 15828, 15709, 15592, 15477, 15364, 15252, 15142, 15033, 14926,
    14821, 14717, 14614, 14513, 14413, 14315, 14218, 14122, 14028, 13935, 13843, 13752, 13662,
    13574, 13487, 13400, 13315, 13231, 13148, 13066, 12985, 12906, 12827, 12749, 12672, 12596,
    12520, 12446, 12373, 12300, 12228, 12157, 12087, 12018, 11950, 11882, 11815, 11749, 11683,
    11619, 11555, 11491, 11429, 11367, 11305, 11245, 11185, 11125, 11067, 11009, 10951, 10894,
    10838, 10782, 10727, 10673, 10618, 10565, 10512, 10460, 10408, 10356, 10305, 10255, 10205,
    10156, 10107, 10058, 10010, 9963,  9916,  9869,  9823,  9777,  9732,  9687,  9642,  9598,
    9554,  9511,  9468,  9425,  9383,  9341,  9300,  9259,  9218,  9178,  9138,  9098,  9059,
    9020,  8981,  8943,  8905,  8867,  8830,  8793,  8756,  8720,  8684,  8648,  8613,  8577,
    8542,  8508,  8473,  8439,  8405,  8372,  8339,  8306,  8273,  8240,  8208};

/* Brings a covariance's power to 30 bits, and returns the shift that does it. */
INLINE unsigned level_out(const int32_t *covariance, int32_t *reciprocal)
{
    const uint32_t power = (uint32_t)covariance[POWER] | 1u;
    const unsigned up = leading_zeros(power) - 2;

    *reciprocal = RECIPROCALS[(power << up >> 22) - 128]; /* right to 0.4 % */
    return up;
}

/* The top 16 bits of a part. None exceeds the power, but for rounding. */
INLINE int32_t top_of(int32_t part, unsigned up)
{
    return shift_down(to_signed((uint32_t)part << up), 14);
}

/* How far a covariance LEANS along a contrast, which is the dot product with its direction. */
INLINE int32_t lean_q12(const int32_t *covariance, const int16_t *contrast_q12)
{
    int32_t reciprocal, sum = 0;
    const unsigned up = level_out(covariance, &reciprocal);

    UNROLL
    for (size_t i = 0; i < 3; i++)
        sum += top_of(covariance[LEVEL + i], up) * contrast_q12[i];
    return shift_down(shift_down(sum, 14) * reciprocal, 15);
}

/* The covariances share one exponent, `scale`. It rises at once with a frame of more `bits`, and
 * falls when they have died away. */
static void rescale(pyedge_mask *m, unsigned bits, bool may_fall)
{
    if (bits > m->scale) {
        const unsigned down = 2u * (bits - m->scale);
        for (size_t k = 0; k < MASK_BINS; k++)
            for (size_t i = 0; i < 4; i++)
                m->covariance[k][i] = shift_down(m->covariance[k][i], down);
        m->scale = (uint8_t)bits;
    } else if (bits < m->scale && may_fall) {
        for (size_t k = 0; k < MASK_BINS; k++)
            if (m->covariance[k][POWER] >= INT32_C(1) << 27)
                return;
        for (size_t k = 0; k < MASK_BINS; k++)
            for (size_t i = 0; i < 4; i++)
                m->covariance[k][i] *= 4;
        m->scale--;
    }
}

/* A bin's covariance in this frame. */
INLINE void covary(const pyedge_complex *spectrum, size_t k, unsigned down, int32_t *now)
{
    const int32_t half = INT32_C(1) << (down - 1);
    pyedge_complex ears[2];

    take_apart(spectrum, k, ears);
    const int32_t a = shift_down(ears[0].re + half, down), b = shift_down(ears[0].im + half, down);
    const int32_t c = shift_down(ears[1].re + half, down), d = shift_down(ears[1].im + half, down);
    now[IN_PHASE] = 2 * (a * c + b * d);
    now[QUADRATURE] = 2 * (b * c - a * d);
    const int32_t left = a * a + b * b, right = c * c + d * d;
    now[POWER] = left + right + LEAST_POWER;
    now[LEVEL] = left - right;
    CHECK_BITS(now[POWER], 31);
}

/* Moves a mean one part in 2^bits of the way. */
INLINE void add_to_mean(int32_t *mean, const int32_t *now, unsigned bits)
{
    UNROLL
    for (size_t i = 0; i < 4; i++)
        mean[i] += round_down(now[i] - mean[i], bits);
}

INLINE int32_t log_power_q16(const pyedge_mask *m, uint32_t power)
{
    return pyedge_log_word_q16(power + 1) + 2 * LN2_Q16 * m->scale;
}

void pyedge_start_look(const pyedge_separator *s, look *seen)
{
    const pyedge_mask *m = &s->mask;

    seen->level_q16 = s->level_q16;
    seen->floor_q16 = s->floor_q16;
    seen->total[POWER] = seen->total[LEVEL] = seen->total[IN_PHASE] = 0;
    seen->powers[0] = seen->powers[1] = 0;
    for (size_t k = 0; k < MASK_BINS; k++) {
        const int32_t *covariance = m->covariance[k];
        int32_t reciprocal;
        const unsigned up = level_out(covariance, &reciprocal);

        UNROLL
        for (size_t i = 0; i < 3; i++) {
            seen->directions[k][i] =
                (int16_t)shift_down(top_of(covariance[LEVEL + i], up) * reciprocal, 17);
            seen->total[i] += shift_down(covariance[i] + 32, 6);
        }
        seen->powers[m->lasting_q12[0][2 + k] < 0] +=
            multiply_q16(covariance[POWER], ONE_Q10 - m->shares_q10[1][k]);
        seen->log_powers_q16[k] = log_power_q16(m, (uint32_t)covariance[POWER]);
    }
}

/* ---- Shares ---- */

/* Adds the frame to the covariances over the last 16 ms, and writes how far the quick bins lean to
 * talker 1 in it. Of the others, the even and the odd take turns. */
OUT_OF_LINE void add_frame(pyedge_separator *s, size_t turn, int32_t *leans_q12)
{
    const unsigned down = 6u + s->mask.scale - s->bits;
    int32_t now[4];

    for (size_t k = 0; k < QUICK_BINS; k++) {
        covary(s->spectrum, k, down, now);
        add_to_mean(s->mask.covariance[k], now, 3);
        leans_q12[k] = lean_q12(now, s->templates.contrast_q12[k]);
    }
    for (size_t k = QUICK_BINS + (QUICK_BINS + turn) % 2; k < MASK_BINS; k += 2) {
        covary(s->spectrum, k, down, now);
        add_to_mean(s->mask.covariance[k], now, 2);
    }
}

/* Leans over the last 16 ms change slowly, so the even and the odd bins take turns. */
OUT_OF_LINE void renew_leans(const pyedge_mask *m, const direction_q12 *contrasts_q12, size_t turn,
                             int32_t *leans_q12)
{
    for (size_t k = turn; k < MASK_BINS; k += 2)
        leans_q12[k] = lean_q12(m->covariance[k], contrasts_q12[k]);
}

/* From a source's leans to its shares. The lasting ones have two zeros on either side. */
OUT_OF_LINE void share_out(const int32_t *now_q12, const int32_t *lasting_q12, int16_t *shares_q10)
{
    int32_t others_q15 = SAY_NEAR * (lasting_q12[0] + lasting_q12[1]);

    UNROLL
    for (size_t k = 1; k <= WIDE_BINS; k++)
        others_q15 += SAY_WIDE * lasting_q12[k];
    for (size_t k = 0; k < MASK_BINS; k++, lasting_q12++) {
        others_q15 += SAY_NEAR * lasting_q12[2];
        const int32_t lean_q15 = others_q15 + SAY_OWN * lasting_q12[0] + SAY_NOW * now_q12[k];
        others_q15 -= SAY_NEAR * lasting_q12[-2];
        shares_q10[k] = (int16_t)(ONE_Q10 / 2 + clamp(shift_down(lean_q15, 5), ONE_Q10 / 2));
    }
}

/* A bin leans to the third source only if it is nearer to that than to either talker. */
static void lean_to_third(const pyedge_mask *m, const pyedge_background *b, size_t turn,
                          int32_t *leans_q12)
{
    int32_t others_q12[MASK_BINS];

    renew_leans(m, b->contrast_q12[0], turn, leans_q12);
    renew_leans(m, b->contrast_q12[1], turn, others_q12);
    for (size_t k = turn; k < MASK_BINS; k += 2)
        leans_q12[k] = leans_q12[k] < others_q12[k] ? leans_q12[k] : others_q12[k];
}

/* The less surely there are two talkers, the more the lone one has it all. */
static void favour_the_lone_talker(pyedge_mask *m, const pyedge_scene *scene)
{
    const int32_t aim_q10 = (int32_t)lower(8u * PAIR_SPEED * scene->pair_q7, ONE_Q10);
    const int32_t lone_q10 = scene->lone == 0 ? ONE_Q10 : 0;
    int16_t *const first_q10 = m->shares_q10[0];

    m->pair_q10 = approach(m->pair_q10, aim_q10, PAIR_STEP_Q10, PAIR_STEP_Q10);
    for (size_t k = 0; m->pair_q10 < ONE_Q10 && k < MASK_BINS; k++)
        first_q10[k] =
            (int16_t)(lone_q10 + shift_down((first_q10[k] - lone_q10) * m->pair_q10, 10));
}

/* The third source fades in and out. Its last frame has no share, which ends its overlap-add. */
static void take_out_the_third(pyedge_separator *s, size_t turn)
{
    pyedge_mask *const m = &s->mask;
    int16_t *const first_q10 = m->shares_q10[0], *const third_q10 = m->shares_q10[1];
    int32_t *const lasting_q12 = m->lasting_q12[1] + 2;

    m->has_third = m->third_q10 > 0;
    m->third_q10 =
        approach(m->third_q10, 8 * s->locator.scene.third_q7, THIRD_STEP_Q10, THIRD_STEP_Q10);
    if (!m->has_third)
        return;
    lean_to_third(m, &s->background, turn, lasting_q12);
    share_out(lasting_q12, lasting_q12, third_q10);
    for (size_t k = 0; k < MASK_BINS; k++) {
        third_q10[k] = (int16_t)(third_q10[k] * m->third_q10 >> 10);
        first_q10[k] = (int16_t)(first_q10[k] * (ONE_Q10 - third_q10[k]) >> 10);
    }
}

int32_t pyedge_make_mask(pyedge_separator *s)
{
    const direction_q12 *contrasts_q12 = (const direction_q12 *)s->templates.contrast_q12;
    const size_t turn = s->hops % 2u;
    pyedge_mask *const m = &s->mask;
    int32_t *const lasting_q12 = m->lasting_q12[0] + 2;
    int32_t now_q12[MASK_BINS];
    uint32_t power = 0;

    rescale(m, s->bits, s->hops == 0);
    add_frame(s, turn, now_q12);
    renew_leans(m, contrasts_q12, turn, lasting_q12);
    UNROLL
    for (size_t k = QUICK_BINS; k < MASK_BINS; k++)
        now_q12[k] = lasting_q12[k];
    share_out(now_q12, lasting_q12, m->shares_q10[0]);
    favour_the_lone_talker(m, &s->locator.scene);
    take_out_the_third(s, turn);
    UNROLL
    for (size_t k = MASK_BINS; k < BINS; k++) {
        m->shares_q10[0][k] = m->shares_q10[0][MASK_BINS - 1];
        m->shares_q10[1][k] = m->shares_q10[1][MASK_BINS - 1];
    }
    UNROLL
    for (size_t k = 0; k < MASK_BINS; k++)
        power += (uint32_t)m->covariance[k][POWER] >> 5;
    return log_power_q16(m, power);
}
