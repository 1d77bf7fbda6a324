/* Separates two talkers by where their sound comes from, and turns one down in the stereo sound.
 *
 * Every hop, a short-time Fourier transform (STFT) is masked, and its inverse gives talker 1's
 * IMAGE at both ears. A third source, when there is one, takes another inverse. The rest of the
 * sound is talker 2's. The talkers and the steered sound are both made from the images, in the time
 * domain. Every eighth hop, look_around() learns what the mask needs.
 *
 * Accumulator: 32 bits; an image of 21 bits times a gain of 10. Overflow: the outputs saturate. */
#include "interaural.h"
#include "kernels_samples.h"

enum { FIRST, SECOND, THIRD };

#define STEPS 4u /* in which a gain moves over a hop */
#define STEP (HOP / STEPS)
#define LEAST_GATE_Q10 (ONE_Q10 / 4)
#define FADE_IN_Q10 8 /* per hop: steering sets in over 256 ms, and ends in 32 ms */
#define FADE_OUT_Q10 64

void pyedge_separator_init(pyedge_separator *separator)
{
    clear_bytes(separator, sizeof *separator);
    separator->mask.scale = FEWEST_BITS;
}

/* Moves the frame on by a hop. A microphone's offset would leak into the lowest bins, so each
 * ear's mean over the last 64 ms is taken out. */
OUT_OF_LINE void take(pyedge_separator *s, const int16_t *ears)
{
    const int32_t left_offset = round_down(s->offset_q10[0], 10);
    const int32_t right_offset = round_down(s->offset_q10[1], 10);
    int16_t *kept = s->ears[s->hops % 2];
    pyedge_complex *const older = s->centred, *const newer = s->centred + HOP;
    uint32_t peak = (1u << FEWEST_BITS) - 1;
    int32_t left_sum = 0, right_sum = 0;

    UNROLL
    for (size_t i = 0; i < HOP; i++) {
        older[i].re = newer[i].re;
        older[i].im = newer[i].im;
        const int32_t left = newer[i].re = (kept[2 * i] = ears[2 * i]) - left_offset;
        left_sum += left;
        peak |= fold(left);
        const int32_t right = newer[i].im = (kept[2 * i + 1] = ears[2 * i + 1]) - right_offset;
        right_sum += right;
        peak |= fold(right);
    }
    s->offset_q10[0] += left_sum;
    s->offset_q10[1] += right_sum;

    const uint8_t bits = (uint8_t)(32 - leading_zeros(peak));
    CHECK(bits <= 16);
    s->bits = bits > s->last_bits ? bits : s->last_bits;
    s->last_bits = bits;
}

/* Talker 2 has what the others leave. */
static void make_images(pyedge_separator *s)
{
    const pyedge_mask *m = &s->mask;
    pyedge_complex *const first = s->images[FIRST], *const second = s->images[SECOND];

    pyedge_synthesise(s->spectrum, m->shares_q10[0], s->bits, s->work, s->tails[0], first);
    UNROLL
    for (size_t i = 0; i < HOP; i++) {
        second[i].re = s->centred[i].re - first[i].re;
        second[i].im = s->centred[i].im - first[i].im;
    }
    if (m->has_third) {
        pyedge_complex *const third = s->images[THIRD];
        pyedge_synthesise(s->spectrum, m->shares_q10[1], s->bits, s->work, s->tails[1], third);
        for (size_t i = 0; i < HOP; i++) {
            second[i].re -= third[i].re;
            second[i].im -= third[i].im;
        }
    }
}

OUT_OF_LINE void look_around(pyedge_separator *s)
{
    look seen;

    s->floor_q16 =
        s->onsets.started ? pyedge_follow_floor(s->floor_q16, s->level_q16) : s->level_q16;
    pyedge_start_look(s, &seen);
    pyedge_weigh_onsets(&s->onsets, &s->background, s->locator.scene.third_q7, &seen);
    if (pyedge_hears_wearer(&s->locator, &seen)) /* who drowns the room, which is no news of it */
        return;
    pyedge_locate(&s->locator, &seen);
    pyedge_learn_templates(&s->templates, &s->background, &seen);
    s->locator.scene.third_q7 = pyedge_learn_background(&s->background, &s->templates, &seen);
    pyedge_describe_scene(&s->locator, &seen);
}

/* The part of the power that is not background. Babble would else fill each talker's pauses,
 * and the ends of pauses are what the brain answers to most. */
INLINE int32_t gate_of_q10(const pyedge_separator *s)
{
    const int32_t gate = ONE_Q10 - shift_down(pyedge_exp_q16(s->floor_q16 - s->level_q16), 6);
    return gate > LEAST_GATE_Q10 ? gate : LEAST_GATE_Q10;
}

INLINE const int16_t *delayed_ears(const pyedge_separator *s)
{
    return s->ears[s->hops % 2];
}

/* An image is below 2^20 in magnitude. */
INLINE int32_t scaled(int32_t image, int32_t gain_q10)
{
    CHECK_BITS(image, 21);
    return round_down(image * gain_q10, 10);
}

/* A gain on its way from one value to another, in the step that begins with sample `at`. */
INLINE int32_t between(int32_t from_q10, int32_t to_q10, size_t at)
{
    return from_q10 + shift_down((to_q10 - from_q10) * (int32_t)(at + STEP), 5);
}

INLINE void write_ear(const pyedge_complex *image, bool is_right, int32_t gate_q10, int16_t *talker)
{
    UNROLL
    for (size_t i = 0; i < STEP; i++)
        talker[2 * i] = saturate_i16(scaled(is_right ? image[i].im : image[i].re, gate_q10));
}

/* One ear of an image, under a gate that moves. */
OUT_OF_LINE void write_talker(const pyedge_complex *image, bool is_right, int32_t from_q10,
                              int32_t to_q10, int16_t *talker)
{
    for (size_t at = 0; at < HOP; at += STEP)
        if (is_right)
            write_ear(image + at, true, between(from_q10, to_q10, at), talker + 2 * at);
        else
            write_ear(image + at, false, between(from_q10, to_q10, at), talker + 2 * at);
}

/* Each talker is taken from the nearer ear. */
static void write_talkers(pyedge_separator *s, int16_t *talkers)
{
    const pyedge_scene *scene = &s->locator.scene;
    const bool is_wearer = scene->heard & PYEDGE_HEARD_WEARER;
    const int32_t gate_q10 = is_wearer ? 0 : gate_of_q10(s);

    if (is_wearer || (scene->known > 0 && !scene->clean)) {
        write_talker(s->images[FIRST], scene->place[0] > 0, s->gate_q10, gate_q10, talkers);
        write_talker(s->images[SECOND], scene->place[1] >= 0, s->gate_q10, gate_q10, talkers + 1);
    } else {
        for (size_t i = 0; i < 2 * HOP; i++)
            talkers[i] = delayed_ears(s)[i];
    }
    s->gate_q10 = gate_q10;
}

uint8_t pyedge_separate(pyedge_separator *s, const int16_t *ears, int16_t *talkers)
{
    take(s, ears);
    pyedge_analyse(s->centred, s->bits, s->spectrum);
    s->level_q16 = pyedge_make_mask(s);
    make_images(s);
    s->hops = (uint8_t)((s->hops + 1u) % HOPS_PER_LOOK);
    if (s->hops == 0)
        look_around(s);
    write_talkers(s, talkers);
    return s->locator.scene.heard;
}

/* The part that is taken of talker 1, or if it is negative, of talker 2. It stops at zero on its
 * way from one to the other, so that a hop takes from one image. */
static int32_t next_cut_q10(pyedge_separator *s, const uint16_t *gain_q15)
{
    const int32_t first = gain_q15[0], second = gain_q15[1], high = first > second ? first : second;
    const pyedge_scene *scene = &s->locator.scene;

    for (size_t t = 0; t < 2; t++) {
        const int32_t sure_q10 = scene->heard & PYEDGE_HEARD_APART ? 8 * scene->depth_q7[t] : 0;
        s->depth_q10[t] = approach(s->depth_q10[t], sure_q10, FADE_IN_Q10, FADE_OUT_Q10);
    }
    const int32_t cut_q10 = high == 0 ? 0 : (second - first) * s->depth_q10[second > first] / high;
    return cut_q10 * s->cut_q10 < 0 ? 0 : cut_q10;
}

/* A third source loses three quarters of what the ignored talker does. It stays the more audible,
 * and so does whatever of the attended talker it hides. */
static const pyedge_complex *with_the_third(pyedge_separator *s, const pyedge_complex *ignored)
{
    const pyedge_complex *third = s->images[THIRD];

    if (!s->mask.has_third)
        return ignored;
    for (size_t i = 0; i < HOP; i++) {
        s->work[i].re = ignored[i].re + shift_down(3 * third[i].re, 2);
        s->work[i].im = ignored[i].im + shift_down(3 * third[i].im, 2);
    }
    return s->work;
}

OUT_OF_LINE void take_away(const int16_t *ears, const pyedge_complex *image, int32_t part_q10,
                           int16_t *stereo)
{
    UNROLL
    for (size_t i = 0; i < STEP; i++) {
        stereo[2 * i] = saturate_i16(ears[2 * i] - scaled(image[i].re, part_q10));
        stereo[2 * i + 1] = saturate_i16(ears[2 * i + 1] - scaled(image[i].im, part_q10));
    }
}

/* Steering only takes away from the input, so the transform's rounding vanishes with it. */
void pyedge_separate_mix(pyedge_separator *s, const uint16_t *gain_q15, int16_t *stereo)
{
    const int32_t before_q10 = s->cut_q10, cut_q10 = next_cut_q10(s, gain_q15);
    const pyedge_complex *taken =
        with_the_third(s, s->images[before_q10 + cut_q10 > 0 ? FIRST : SECOND]);

    s->cut_q10 = cut_q10;
    for (size_t at = 0; at < HOP; at += STEP)
        take_away(delayed_ears(s) + 2 * at, taken + at,
                  (int32_t)magnitude(between(before_q10, cut_q10, at)), stereo + 2 * at);
}
