/* What the parts of the stage `separate` share. With L and R a bin's values at the two ears, its
 * interaural COVARIANCE is
 *
 *     |L|^2 + |R|^2,   |L|^2 - |R|^2,   2 Re(L R*),   2 Im(L R*).
 *
 * The first is its power. The other three over the first are its DIRECTION, which holds the
 * interaural level and phase differences (ILD, IPD). That vector is the same for all sound from one
 * place, however loud, and its length falls from 1 as sounds mix. */
#ifndef PYEDGE_INTERAURAL_H
#define PYEDGE_INTERAURAL_H

#include "logmath.h"
#include "transform.h"

enum { POWER, LEVEL, IN_PHASE, QUADRATURE };

#define MASK_BINS PYEDGE_MASK_BINS
#define ONE_Q8 INT32_C(256)
#define ONE_Q10 INT32_C(1024)
#define ONE_Q12 INT32_C(4096)
#define DB_Q16(decibels) ((decibels) * INT32_C(15090)) /* of power, as a natural logarithm */
#define FEWEST_BITS 4u                                 /* that a frame is taken to have */
#define HOPS_PER_LOOK 8u
#define LOOKS(milliseconds) ((milliseconds) / 16)

/* Added to a sum of weights before it divides, so that a few bins cannot carry a vote. */
#define DOUBT_Q8 (4 * ONE_Q8)

typedef int16_t direction_q12[3];

/* Every 16 ms the stage takes a LOOK at the room. Each part fills in some of it for the next. */
typedef struct {
    /* pyedge_start_look() */
    direction_q12 directions[MASK_BINS];
    int32_t log_powers_q16[MASK_BINS];
    int32_t total[3];             /* POWER, LEVEL and IN_PHASE over all bins, on any scale */
    int32_t powers[2];            /* each talker's part of total[POWER], if there are two */
    int32_t level_q16, floor_q16; /* the logarithms of the whole power, and of its background */

    /* pyedge_weigh_onsets() */
    int16_t weights_q8[MASK_BINS], quiet_q8[MASK_BINS];

    /* pyedge_locate(): how well the best place explains the look, and by how much the best on the
     * left of the boundary beats the best on its right */
    int32_t fit_q12, leftness_q12;
    bool is_close; /* one microphone is much the louder, even in the bass */

    /* pyedge_learn_templates(): by how much it is more like talker 1 than like talker 2 */
    int32_t lean_q12;
} look;

/* mask.c: sets the shares of the frame in `spectrum`, and returns the logarithm of its power. */
int32_t pyedge_make_mask(pyedge_separator *separator);
void pyedge_start_look(const pyedge_separator *separator, look *seen);

/* onsets.c. A FLOOR is the level that a sound keeps falling back to (minimum statistics). */
int32_t pyedge_follow_floor(int32_t floor_q16, int32_t level_q16);
void pyedge_weigh_onsets(pyedge_onsets *onsets, const pyedge_background *background,
                         int32_t third_q7, look *seen);

/* wearer.c */
bool pyedge_hears_wearer(pyedge_locator *locator, const look *seen);

/* locate.c. The likeliest place is among those from `first` to `last`, by the recent votes. */
void pyedge_locate(pyedge_locator *locator, look *seen);
int32_t pyedge_likeliest_place(const pyedge_locator *locator, int32_t first, int32_t last);

/* templates.c. The last two write a vector over its length plus a softness, and return the length.
 * A contrast is that of the difference between two such vectors. */
void pyedge_learn_templates(pyedge_templates *templates, const pyedge_background *background,
                            look *seen);
int32_t pyedge_normalise(const int16_t *vector, int32_t softness, int16_t *unit_q12);
int32_t pyedge_contrast(const int16_t *first_q12, const int16_t *second_q12, int16_t *contrast_q12);

/* background.c: returns how surely it is a third source, in Q7. */
uint8_t pyedge_learn_background(pyedge_background *background, const pyedge_templates *talkers,
                                const look *seen);

/* scene.c */
void pyedge_describe_scene(pyedge_locator *locator, const look *seen);

/* ---- Arithmetic ---- */

/* 0 up to `from`, and then a straight line to 1 at `to`. Both are constants. */
INLINE int32_t ramp_q8(int32_t value, int32_t from, int32_t to)
{
    return value <= from ? 0
           : value >= to ? ONE_Q8
                         : (value - from) * ((INT32_C(1) << 28) / (to - from)) >> 20;
}

INLINE int32_t approach(int32_t value, int32_t aim, int32_t most_up, int32_t most_down)
{
    const int32_t way = aim - value;
    return value + (way > most_up ? most_up : way < -most_down ? -most_down : way);
}

/* A count that loses one part in 2^bits, and at last all. */
INLINE int32_t faded(int32_t count, unsigned bits)
{
    return count + shift_down(-count, bits);
}

/* True while less than `looks` have passed since `event`. */
INLINE bool hold(uint8_t *left, bool event, uint8_t looks)
{
    if (event)
        *left = looks;
    else if (*left > 0)
        --*left;
    return *left > 0;
}

INLINE int32_t dot_q12(const int16_t *a_q12, const int16_t *b_q12)
{
    return shift_down((int32_t)a_q12[0] * b_q12[0] + (int32_t)a_q12[1] * b_q12[1] +
                          (int32_t)a_q12[2] * b_q12[2],
                      12);
}

/* Moves a mean direction a small part of the way to another. */
INLINE void learn_direction(int16_t *mean_q14, const int16_t *direction, int32_t rate_q16)
{
    UNROLL
    for (size_t i = 0; i < 3; i++) {
        const int32_t way_q14 = 4 * (int32_t)direction[i] - mean_q14[i];
        mean_q14[i] = (int16_t)(mean_q14[i] + round_down(way_q14 * rate_q16, 16));
    }
}

/* ln((power + part) / (power - part)), for a part of the total covariance. */
INLINE int32_t log_ratio_q16(const look *seen, size_t part)
{
    const int32_t power = seen->total[POWER], value = clamp(seen->total[part], power);
    return pyedge_log_word_q16((uint32_t)(power + value + 1)) -
           pyedge_log_word_q16((uint32_t)(power - value + 1));
}

#endif
