/* Draws the BOUNDARY between the two talkers, on a scale of interaural time differences (ITDs).
 *
 * Each look votes for the ITD that best explains its phases, as in GCC-PHAT, and a histogram holds
 * the last second's votes. No peaks are sought in it, since echoes and a moving head blur them.
 * Each possible boundary is scored by the pairs of votes that it parts, each by its distance, and
 * the scores add up over several seconds. So the winner parts those who speak at the same time, and
 * leaves together those who take turns, or a talker's places before and after a glance. Votes from
 * ahead count most, since people face their conversation: a third voice joins its nearer talker.
 *
 * There is a boundary even through a lone talker. scene.c decides whether it parts anyone.
 *
 * Accumulator: 32 bits. The histogram sums to at most 2^18, so a pair's product is below 2^30.
 * Overflow: none. */
#include "interaural.h"

#define MOST PYEDGE_PLACE_MOST
#define ITD_BINS PYEDGE_LOCATE_BINS /* up to 2.75 kHz; above that a head is no pure delay */
#define FIRST_ILD_BIN 4u            /* from 1 kHz, where a head casts a shadow */
#define ILD_SAY 14                  /* in 512ths, for each square of a sixteenth of a sample */
#define LEAST_FIT_Q12 205           /* 0.05 */
#define SIDE_COST_Q8 14             /* of a vote, for each sample from straight ahead */
#define HISTOGRAM_BITS 6            /* it fades over 2^6 looks, and the scores over 2^9 */
#define SCORE_BITS 9
#define SCATTER_Q1 3             /* 1.5 samples, by which one talker's own votes differ */
#define TWO_HEARD INT32_C(10000) /* more than is parted of a lone talker's echoes */
#define CLOSE_Q12 2253           /* 0.55, or 5.4 dB, which no head's shadow reaches at 250 Hz */
#define POLARITY_Q20 (INT32_C(1) << 21) /* of evidence that decides it; four times that is kept */

/* The weighted mean ILD of the bins from `first` to before `end`. */
static int32_t mean_ild_q12(const look *seen, size_t first, size_t end)
{
    int32_t sum_q20 = 0, weights_q8 = DOUBT_Q8;

    for (size_t k = first; k < end; k++) {
        sum_q20 += (int32_t)seen->directions[k][0] * seen->weights_q8[k];
        weights_q8 += seen->weights_q8[k];
    }
    return sum_q20 / weights_q8;
}

/* The microphone's side, -1 or 1, if it is much the louder even in the bass; or 0. */
static int32_t close_side(const look *seen)
{
    int32_t bass = 0, all = 0;

    for (size_t k = 0; k < ITD_BINS; k++) {
        all += seen->directions[k][0];
        bass += k < 3 ? seen->directions[k][0] : 0;
    }
    if (magnitude(bass) < UINT32_C(3) * CLOSE_Q12 || (bass > 0) != (all > 0) ||
        magnitude(all) < (uint32_t)ITD_BINS * CLOSE_Q12)
        return 0;
    return all > 0 ? -1 : 1;
}

/* Up to 250 Hz a head is too small to put the ears out of phase, so only a microphone can. */
static void follow_polarity(pyedge_locator *l, const look *seen)
{
    l->in_phase_q20 +=
        ((int32_t)seen->directions[0][1] + seen->directions[1][1] / 2) * seen->weights_q8[1];
    l->in_phase_q20 = clamp(l->in_phase_q20, 4 * POLARITY_Q20);
    if (magnitude(l->in_phase_q20) > POLARITY_Q20)
        l->is_inverted = l->in_phase_q20 < 0;
}

/* How well each place explains the phases, less a cost for straying from the place that the levels
 * suggest. That tells a place from its aliases where few bins are heard. A bin counts for more
 * where one ear is in shadow, which shortens the part of its direction that shows the phase. */
static void fit_places(const pyedge_locator *l, const look *seen, int32_t *fits_q12)
{
    int32_t in_phase_q12[ITD_BINS], quadrature_q12[ITD_BINS], weights_q8 = DOUBT_Q8;

    for (size_t k = 1; k < ITD_BINS; k++)
        weights_q8 += seen->weights_q8[k];
    const int32_t scale_q12 = (l->is_inverted ? -ONE_Q8 : ONE_Q8) * ONE_Q12 / weights_q8;
    for (size_t k = 1; k < ITD_BINS; k++) {
        const int16_t *direction = seen->directions[k];
        const int32_t shadow_q12 = ONE_Q12 + ((int32_t)direction[0] * direction[0] >> 12);
        const int32_t factor_q12 =
            shift_down((seen->weights_q8[k] * shadow_q12 >> 8) * scale_q12, 12);
        in_phase_q12[k] = shift_down(direction[1] * factor_q12, 12);
        quadrature_q12[k] = shift_down(direction[2] * factor_q12, 12);
    }

    for (size_t delay = 0; delay <= MOST; delay++) {
        int32_t even_q25 = 0, odd_q25 = 0;
        UNROLL
        for (size_t k = 1; k < ITD_BINS; k++) {
            even_q25 += in_phase_q12[k] * COSINE_Q13(k * delay % FRAME);
            odd_q25 += quadrature_q12[k] * SINE_Q13(k * delay % FRAME);
        }
        fits_q12[MOST - delay] = shift_down(even_q25 + odd_q25, 13);
        fits_q12[MOST + delay] = shift_down(even_q25 - odd_q25, 13);
    }

    const int32_t suggested_q4 =
        shift_down(-MOST * mean_ild_q12(seen, FIRST_ILD_BIN, MASK_BINS), 8);
    for (int32_t place = -MOST; place <= MOST; place++) {
        const int32_t stray_q4 = 16 * place - suggested_q4;
        fits_q12[MOST + place] -= stray_q4 * stray_q4 * ILD_SAY >> 9;
    }
}

/* A microphone that is close to its talker hears the other at any delay. So the level alone gives
 * the vote, for the end of the scale. */
static void fit_side(const look *seen, int32_t side, int32_t *fits_q12)
{
    for (size_t i = 0; i < PYEDGE_PLACES; i++)
        fits_q12[i] = 0;
    fits_q12[MOST + side * MOST] = (int32_t)magnitude(mean_ild_q12(seen, 1, ITD_BINS));
}

static int32_t best_of(const int32_t *values, int32_t first, int32_t last)
{
    int32_t best = first;

    for (int32_t place = first + 1; place <= last; place++)
        if (values[MOST + place] > values[MOST + best])
            best = place;
    return best;
}

int32_t pyedge_likeliest_place(const pyedge_locator *l, int32_t first, int32_t last)
{
    return best_of(l->votes, first, last);
}

/* Writes what each boundary parts of the histogram. It lies just right of its place. Over all pairs
 * of a vote on its left and one on its right, the distances sum to
 *
 *     left * (the moment of all) - all * (the moment of the left).
 *
 * Each counts less the scatter, or the boundary would cut into the stronger talker's peak. */
static void part_votes(const int32_t *votes, int32_t *parted)
{
    int32_t all = 0, moment = 0, left = 0, left_moment = 0;

    for (int32_t place = -MOST; place <= MOST; place++) {
        all += votes[MOST + place];
        moment += votes[MOST + place] * place;
    }
    for (int32_t place = -MOST; place < MOST; place++) {
        left += votes[MOST + place];
        left_moment += votes[MOST + place] * place;
        const int32_t distances =
            (left >> 5) * shift_down(moment, 5) - (all >> 5) * shift_down(left_moment, 5);
        parted[MOST + place] = distances - (left >> 5) * ((all - left) >> 5) * SCATTER_Q1 / 2;
    }
}

/* A score settles at twice what its boundary parts. The scores fade slowly, so that they outlast a
 * talker's silence. But if two are heard who are both on one side, the scores are out of date. */
static void move_boundary(pyedge_locator *l)
{
    int32_t parted[PYEDGE_PLACES - 1];

    part_votes(l->votes, parted);
    const int32_t most = parted[MOST + best_of(parted, -MOST, MOST - 1)];
    const int32_t present = MOST + l->scene.boundary;
    const bool is_outdated = parted[present] < most / 4 && most > TWO_HEARD;
    for (size_t i = 0; i < PYEDGE_PLACES - 1; i++)
        l->scores[i] = faded(l->scores[i], is_outdated ? HISTOGRAM_BITS : SCORE_BITS) +
                       shift_down(parted[i], SCORE_BITS - 1);

    const int32_t best = best_of(l->scores, -MOST, MOST - 1);
    if (l->scores[MOST + best] > l->scores[present])
        l->scene.boundary = (int8_t)best;
}

void pyedge_locate(pyedge_locator *l, look *seen)
{
    const int32_t side = close_side(seen);
    int32_t fits_q12[PYEDGE_PLACES];

    seen->is_close = side != 0;
    if (seen->is_close) {
        fit_side(seen, side, fits_q12);
    } else {
        follow_polarity(l, seen);
        fit_places(l, seen, fits_q12);
    }

    const int32_t place = best_of(fits_q12, -MOST, MOST);
    const int32_t vote_q12 =
        ONE_Q12 / 2 + clamp(fits_q12[MOST + place] - LEAST_FIT_Q12 - ONE_Q12 / 2, ONE_Q12 / 2);
    for (size_t i = 0; i < PYEDGE_PLACES; i++)
        l->votes[i] = faded(l->votes[i], HISTOGRAM_BITS);
    l->votes[MOST + place] += vote_q12 * (ONE_Q8 - SIDE_COST_Q8 * (int32_t)magnitude(place)) >> 8;
    seen->fit_q12 = fits_q12[MOST + place];

    move_boundary(l);
    seen->leftness_q12 = fits_q12[MOST + best_of(fits_q12, -MOST, l->scene.boundary)] -
                         fits_q12[MOST + best_of(fits_q12, l->scene.boundary + 1, MOST)];
}
