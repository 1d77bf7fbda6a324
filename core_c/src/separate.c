/* Shares each bin of each frame between two talkers, by whose direction it is nearer to.
 *
 * Speech is sparse: most bins belong mostly to one voice. One bin of one frame is a noisy witness,
 * though, so its own recent past, its neighbours and the whole frame each get a say as well.
 *
 * One inverse transform gives talker 1's IMAGE at both ears, and the rest of the sound is talker
 * 2's. The talkers and the steered sound are both made from those two, in the time domain.
 *
 * Accumulator: 32 bits. Spectra are cut to 15 bits before they are squared, so that a balance
 * stays below 2^30. Overflow: the outputs saturate. */
#include "balance.h"
#include "kernels_samples.h"

#define ONE_Q10 INT32_C(1024)
#define HOPS_PER_LOOK 8u
#define FEWEST_BITS 4u
#define WIDE_BINS 16u /* from 250 Hz to 4 kHz, whose mean is the whole frame's say */

/* Keeps rounding from giving a direction to a bin that is all but empty. */
#define LEAST_POWER 8

/* The say, in 32nds, of a bin in this frame; of it over the last 16 ms; of each of the five bins
 * around it; and of each of the wide bins. */
enum { SAY_NOW = 24, SAY_LASTING = 16, SAY_NEAR = 6, SAY_WIDE = 1 };

#define FLOOR_RISE_Q16 INT32_C(450) /* per look: 1.9 dB a second */
#define FLOOR_DEPTH_Q16 DB_Q16(30)  /* at most, so that it is soon found after a silence */
#define LEAST_GATE_Q10 (ONE_Q10 / 4)
#define FADE_IN_Q10 8 /* per hop: steering sets in over 256 ms, and ends in 32 ms */
#define FADE_OUT_Q10 64

const uint16_t pyedge_reciprocals[128] = {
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

void pyedge_separator_init(pyedge_separator *separator)
{
    clear_bytes(separator, sizeof *separator);
    separator->scale = FEWEST_BITS;
}

/* Moves the frame on by a hop. A microphone's offset would leak into the lowest bins, so each
 * ear's mean over the last 64 ms is taken out. */
static void take(pyedge_separator *s, const int16_t *ears)
{
    const int32_t left_offset = round_down(s->offset_q10[0], 10);
    const int32_t right_offset = round_down(s->offset_q10[1], 10);
    int16_t *kept = s->ears[s->hops % 2];
    uint32_t peak = (1u << FEWEST_BITS) - 1;
    int32_t left_sum = 0, right_sum = 0;

    for (size_t i = 0; i < HOP; i++) {
        const int32_t left = (kept[2 * i] = ears[2 * i]) - left_offset;
        const int32_t right = (kept[2 * i + 1] = ears[2 * i + 1]) - right_offset;
        s->centred[i].re = s->centred[HOP + i].re;
        s->centred[i].im = s->centred[HOP + i].im;
        s->centred[HOP + i].re = left;
        s->centred[HOP + i].im = right;
        peak |= fold(left) | fold(right);
        left_sum += left;
        right_sum += right;
    }
    s->offset_q10[0] += left_sum;
    s->offset_q10[1] += right_sum;

    const uint8_t bits = (uint8_t)(32 - leading_zeros(peak));
    CHECK(bits <= 16);
    s->bits = bits > s->last_bits ? bits : s->last_bits;
    s->last_bits = bits;
}

/* The running balances share one exponent, `scale`. It rises at once with a louder frame, and
 * falls when they have died away. */
static void rescale(pyedge_separator *s)
{
    if (s->bits > s->scale) {
        const unsigned down = 2u * (unsigned)(s->bits - s->scale);
        for (size_t k = 0; k < BINS; k++)
            for (size_t i = 0; i < 4; i++)
                s->balance[k][i] = shift_down(s->balance[k][i], down);
        s->scale = s->bits;
    } else if (s->bits < s->scale && s->hops % HOPS_PER_LOOK == 0) {
        for (size_t k = 0; k < BINS; k++)
            if (s->balance[k][POWER] >= INT32_C(1) << 27)
                return;
        for (size_t k = 0; k < BINS; k++)
            for (size_t i = 0; i < 4; i++)
                s->balance[k][i] *= 4;
        s->scale--;
    }
}

/* Writes a bin's balance in this frame, and adds it to the mean over the last 16 ms. */
INLINE void weigh(const pyedge_complex *ears, unsigned down, int32_t *now, int32_t *mean)
{
    const int32_t half = INT32_C(1) << (down - 1);
    const int32_t a = shift_down(ears[0].re + half, down), b = shift_down(ears[0].im + half, down);
    const int32_t c = shift_down(ears[1].re + half, down), d = shift_down(ears[1].im + half, down);

    now[IN_PHASE] = 2 * (a * c + b * d);
    now[QUADRATURE] = 2 * (b * c - a * d);
    const int32_t left = a * a + b * b, right = c * c + d * d;
    now[POWER] = left + right + LEAST_POWER;
    now[LEVEL] = left - right;
    CHECK_BITS(now[POWER], 31);
    UNROLL
    for (size_t i = 0; i < 4; i++)
        mean[i] += shift_down(now[i] - mean[i] + 4, 3);
}

/* Sets talker 1's share of each bin. Returns the whole power, divided by 32. */
static uint32_t share_out(pyedge_separator *s)
{
    const unsigned down = 6u + s->scale - s->bits;
    int16_t lasting_q12[2 + BINS + 2], now_q12[BINS];
    uint32_t power = 0;

    for (size_t k = 0; k < BINS; k++) {
        pyedge_complex ears[2];
        int32_t now[4];
        take_apart(s->spectrum, k, ears);
        weigh(ears, down, now, s->balance[k]);
        now_q12[k] = (int16_t)along_q12(now, s->signatures.contrast_q12[k]);
        lasting_q12[2 + k] = (int16_t)along_q12(s->balance[k], s->signatures.contrast_q12[k]);
        power += (uint32_t)s->balance[k][POWER] >> 5;
    }

    int32_t wide = 0;
    for (size_t k = 1; k <= WIDE_BINS; k++)
        wide += lasting_q12[2 + k];
    lasting_q12[0] = lasting_q12[1] = lasting_q12[2 + BINS] = lasting_q12[3 + BINS] = 0;
    int32_t near = (int32_t)lasting_q12[2] + lasting_q12[3];
    for (size_t k = 0; k < BINS; k++) {
        near += lasting_q12[4 + k];
        const int32_t lean = SAY_NOW * (int32_t)now_q12[k] +
                             SAY_LASTING * (int32_t)lasting_q12[2 + k] + SAY_NEAR * near +
                             SAY_WIDE * wide;
        s->share_q10[k] = (int16_t)(ONE_Q10 / 2 + clamp(shift_down(lean, 5), ONE_Q10 / 2));
        near -= lasting_q12[k];
    }
    return power;
}

INLINE int32_t log_power_q16(const pyedge_separator *s, uint32_t power)
{
    return pyedge_log_word_q16(power + 1) + 2 * LN2_Q16 * s->scale;
}

/* The background is the level that the sound keeps falling back to. */
static void follow_floor(pyedge_separator *s, int32_t level_q16)
{
    const int32_t step_q16 = shift_down(level_q16 - s->floor_q16, 3);

    if (s->started)
        s->floor_q16 += step_q16 < FLOOR_RISE_Q16 ? step_q16 : FLOOR_RISE_Q16;
    else
        s->floor_q16 = level_q16;
    if (s->floor_q16 < level_q16 - FLOOR_DEPTH_Q16)
        s->floor_q16 = level_q16 - FLOOR_DEPTH_Q16;
    s->started = true;
}

OUT_OF_LINE void look_around(pyedge_separator *s, int32_t level_q16)
{
    static const direction_q12 axes[3] = {{ONE_Q12, 0, 0}, {0, ONE_Q12, 0}, {0, 0, ONE_Q12}};
    look seen;

    follow_floor(s, level_q16);
    seen.level_q16 = level_q16;
    seen.floor_q16 = s->floor_q16;
    seen.total[POWER] = seen.total[LEVEL] = seen.total[IN_PHASE] = seen.first = 0;
    for (size_t k = 0; k < BINS; k++) {
        const int32_t *balance = s->balance[k];
        UNROLL
        for (size_t i = 0; i < 3; i++) {
            seen.directions[k][i] = (int16_t)along_q12(balance, axes[i]);
            seen.total[i] += shift_down(balance[i] + 32, 6);
        }
        seen.first += multiply_q16(balance[POWER], s->share_q10[k]);
    }
    for (size_t k = 0; k < PYEDGE_LOCATE_BINS; k++)
        seen.log_powers_q16[k] = log_power_q16(s, (uint32_t)s->balance[k][POWER]);
    pyedge_locate(&s->locator, &seen);
    pyedge_learn_signatures(&s->signatures, &s->locator.scene, &seen);
}

/* The part of the power that is not background. Babble would else fill each talker's pauses,
 * and the ends of pauses are what the brain answers to most. */
INLINE int32_t gate_of_q10(const pyedge_separator *s, int32_t level_q16)
{
    const int32_t gate = ONE_Q10 - shift_down(pyedge_exp_q16(s->floor_q16 - level_q16), 6);
    return gate > LEAST_GATE_Q10 ? gate : LEAST_GATE_Q10;
}

INLINE const int16_t *delayed_ears(const pyedge_separator *s)
{
    return s->ears[s->hops % 2];
}

/* An image is below 2^20 in magnitude, and a gain that ramps over a hop has five more bits. */
INLINE int32_t scaled(int32_t image, int32_t gain_q15)
{
    CHECK_BITS(image, 21);
    return shift_down(image * (gain_q15 >> 5) + ONE_Q10 / 2, 10);
}

/* Each talker is taken from the nearer ear. */
OUT_OF_LINE void write_talkers(const pyedge_separator *s, int32_t gate_q10, int16_t *talkers)
{
    const bool first_is_right = s->locator.scene.place[0] > 0;
    const bool second_is_right = s->locator.scene.place[1] >= 0;
    const int32_t step_q15 = gate_q10 - s->gate_q10;
    int32_t gate_q15 = s->gate_q10 * (int32_t)HOP;

    for (size_t i = 0; i < HOP; i++) {
        const pyedge_complex *both = &s->centred[i], *first = &s->image[i];
        gate_q15 += step_q15;
        talkers[2 * i] = saturate_i16(scaled(first_is_right ? first->im : first->re, gate_q15));
        talkers[2 * i + 1] = saturate_i16(
            scaled(second_is_right ? both->im - first->im : both->re - first->re, gate_q15));
    }
}

uint8_t pyedge_separate(pyedge_separator *s, const int16_t *ears, int16_t *talkers)
{
    const pyedge_scene *scene = &s->locator.scene;

    take(s, ears);
    pyedge_analyse(s->centred, s->bits, s->spectrum);
    rescale(s);
    const int32_t level_q16 = log_power_q16(s, share_out(s));
    pyedge_synthesise(s->spectrum, s->share_q10, s->bits, s->work, s->tail, s->image);
    s->hops = (uint8_t)((s->hops + 1u) % HOPS_PER_LOOK);
    if (s->hops == 0)
        look_around(s, level_q16);

    const bool is_wearer = scene->heard & PYEDGE_HEARD_WEARER;
    const int32_t gate = is_wearer ? 0 : gate_of_q10(s, level_q16);
    if (is_wearer || (scene->known == 2 && !scene->clean))
        write_talkers(s, gate, talkers);
    else
        for (size_t i = 0; i < 2 * HOP; i++)
            talkers[i] = delayed_ears(s)[i];
    s->gate_q10 = gate;
    return scene->heard;
}

/* Steering only takes away from the input, so the transform's rounding vanishes with it. */
void pyedge_separate_mix(pyedge_separator *s, const uint16_t *gain_q15, int16_t *stereo)
{
    const int32_t first = gain_q15[0], second = gain_q15[1], high = first > second ? first : second;
    const int16_t *ears = delayed_ears(s);

    s->depth_q10 += s->locator.scene.heard & PYEDGE_HEARD_APART ? FADE_IN_Q10 : -FADE_OUT_Q10;
    s->depth_q10 = ONE_Q10 / 2 + clamp(s->depth_q10 - ONE_Q10 / 2, ONE_Q10 / 2);

    /* The part that is taken of talker 1, or if it is negative, of talker 2. */
    const int32_t aim_q10 = high == 0 ? 0 : (second - first) * s->depth_q10 / high;
    const int32_t step_q15 = aim_q10 - s->cut_q10;
    int32_t cut_q15 = s->cut_q10 * (int32_t)HOP;

    s->cut_q10 = aim_q10;
    for (size_t i = 0; i < HOP; i++) {
        int32_t left = s->image[i].re, right = s->image[i].im, part_q15 = cut_q15 += step_q15;
        if (cut_q15 < 0) {
            left = s->centred[i].re - left;
            right = s->centred[i].im - right;
            part_q15 = -cut_q15;
        }
        stereo[2 * i] = saturate_i16(ears[2 * i] - scaled(left, part_q15));
        stereo[2 * i + 1] = saturate_i16(ears[2 * i + 1] - scaled(right, part_q15));
    }
}
