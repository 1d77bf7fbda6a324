/* Finds the talkers by a vote. Every 16 ms, sound that stands out from the background votes for
 * the delay between the ears that best explains its phases. Two talkers are two peaks of the
 * votes; babble and echoes scatter theirs. A place is kept until a better one is found, so a talker
 * may be silent for any length of time.
 *
 * Durations are counted in looks. Accumulator: 32 bits; eleven products of 26 bits.
 * Overflow: none. A count of votes is a running mean of zeros and ones in Q15. */
#include "balance.h"

#define LOOKS(milliseconds) ((milliseconds) / 16)
#define VOTES(per_second) ((per_second) * INT32_C(524))
#define NOWHERE INT8_MAX

/* Sound votes if it is so far above the background, and is not dying away. */
#define SALIENT_Q16 DB_Q16(4)
#define DYING_Q16 DB_Q16(2)
#define LEAST_FIT_Q12 940 /* 0.23 */
#define CLOSE_Q12 2253    /* 0.55, or 5.4 dB, which no head's shadow reaches at 250 Hz */
#define FADING 128        /* looks, over which votes are counted */
#define FIRST_FADING 32   /* at first, so that talkers are found soon */

#define TO_FIND VOTES(4)
#define TO_KEEP VOTES(1)
#define TO_HEAR VOTES(2)
#define TO_STAND_ALONE VOTES(8)
#define CLOSEST 3 /* samples between two talkers: about 20 degrees */
#define TURN 5    /* samples by which a turn of 30 degrees moves a talker at most */
#define FRESH LOOKS(320)
#define STALE LOOKS(1000)
#define APART_HOLD LOOKS(2500)

/* How ALIKE the ears are is the power of their sum over that of their difference. */
#define UNLIKE_Q16 DB_Q16(13) /* at most, for sound that is surely not the wearer's */
#define ALIKE_Q16 DB_Q16(16)  /* at least, for the wearer's */
#define WEARER_HOLD LOOKS(320)

#define SPEECH_Q16 DB_Q16(6) /* above the background */
#define SPEAKING_HOLD LOOKS(400)

INLINE uint32_t distance(int32_t a, int32_t b)
{
    return magnitude(a - b);
}

INLINE bool are_close(const pyedge_scene *scene)
{
    return scene->place[1] == PYEDGE_PLACE_CLOSE;
}

/* True while less than `looks` have passed since `event`. */
static bool hold(uint8_t *left, bool event, uint8_t looks)
{
    if (event)
        *left = looks;
    else if (*left > 0)
        --*left;
    return *left > 0;
}

/* ln((power + part) / (power - part)), for a part of the balance. */
static int32_t log_ratio_q16(const look *seen, size_t part)
{
    const int32_t power = seen->total[POWER], value = clamp(seen->total[part], power);
    return pyedge_log_word_q16((uint32_t)(power + value + 1)) -
           pyedge_log_word_q16((uint32_t)(power - value + 1));
}

/* ---- The wearer's voice ---- */

INLINE bool is_anyone_ahead(const pyedge_scene *scene)
{
    return scene->known > 0 &&
           (magnitude(scene->place[0]) < CLOSEST || magnitude(scene->place[1]) < CLOSEST);
}

/* The wearer is alike at both ears and as loud as the talkers' peaks; the more alike, the less
 * loud. A talker straight ahead is alike too, and the wearer must then be 8 dB above those peaks.
 * The softer sounds between the wearer's own peaks pass a lower test. */
static bool hears_wearer(pyedge_locator *l, const look *seen)
{
    const int32_t alike_q16 = log_ratio_q16(seen, IN_PHASE);
    const int32_t loud_q16 = seen->level_q16 - l->loudest_q16;
    const int32_t needed_q16 = DB_Q16(is_anyone_ahead(&l->scene) ? 8 : 0) -
                               clamp(alike_q16 - DB_Q16(20), DB_Q16(6)) -
                               DB_Q16(l->wearer_left > 0 ? 8 : 0);
    const bool is_wearer =
        hold(&l->wearer_left, alike_q16 > ALIKE_Q16 && loud_q16 > needed_q16, WEARER_HOLD);

    /* The talkers' peaks, which fade by half a decibel a second. */
    if (loud_q16 > 0 && alike_q16 < UNLIKE_Q16)
        l->loudest_q16 = seen->level_q16;
    else if (!is_wearer)
        l->loudest_q16 += loud_q16 > 0 ? loud_q16 / 8 : -DB_Q16(1) / 128;
    return is_wearer;
}

/* ---- Votes ---- */

/* The place that the phases from 250 Hz to 2.75 kHz point to, or NOWHERE. Above that a head is no
 * pure delay. A bin counts for less while it dies away, since it then holds mostly echoes, and for
 * more where one ear is in shadow, which shortens the part of its direction that shows the phase.
 */
static int32_t place_of(const pyedge_locator *l, const look *seen)
{
    int32_t in_phase[PYEDGE_LOCATE_BINS], quadrature[PYEDGE_LOCATE_BINS];
    int32_t weights_q12 = 4 * ONE_Q12; /* so that a few bins cannot carry a vote */

    for (size_t k = 1; k < PYEDGE_LOCATE_BINS; k++) {
        const int16_t *direction = seen->directions[k];
        const int32_t rise_q12 = shift_down(seen->log_powers_q16[k] - l->recent_q16[k], 4);
        const int32_t weight_q12 = ONE_Q12 / 2 + clamp((ONE_Q12 + rise_q12) / 4, ONE_Q12 / 2);
        const int32_t shadow_q12 = (int32_t)direction[0] * direction[0] >> 12;
        const int32_t factor_q12 = weight_q12 * (ONE_Q12 + shadow_q12) >> 12;
        in_phase[k] = shift_down(direction[1] * factor_q12, 12);
        quadrature[k] = shift_down(direction[2] * factor_q12, 12);
        weights_q12 += weight_q12;
    }

    int32_t best = NOWHERE, best_q25 = 2 * LEAST_FIT_Q12 * weights_q12;
    for (size_t delay = 0; delay <= PYEDGE_PLACE_MOST; delay++) {
        int32_t even = 0, odd = 0;
        for (size_t k = 1; k < PYEDGE_LOCATE_BINS; k++) {
            even += in_phase[k] * COSINE_Q13(k * delay % FRAME);
            odd += quadrature[k] * SINE_Q13(k * delay % FRAME);
        }
        const int32_t fit_q25 = even + to_signed(magnitude(odd));
        if (fit_q25 > best_q25) {
            best_q25 = fit_q25;
            best = odd > 0 ? -(int32_t)delay : (int32_t)delay;
        }
    }
    return best;
}

/* The microphone, from 1, that is much the louder even in the bass; or 0. */
static uint8_t side_of(const look *seen)
{
    int32_t bass = 0, all = 0;

    for (size_t k = 0; k < PYEDGE_LOCATE_BINS; k++) {
        all += seen->directions[k][0];
        bass += k < 3 ? seen->directions[k][0] : 0;
    }
    if (magnitude(bass) < UINT32_C(3) * CLOSE_Q12 || (bass > 0) != (all > 0) ||
        magnitude(all) < (uint32_t)PYEDGE_LOCATE_BINS * CLOSE_Q12)
        return 0;
    return all > 0 ? 1 : 2;
}

INLINE void tally(uint16_t *votes, bool is_for, int32_t rate_q15)
{
    *votes =
        (uint16_t)(*votes + shift_down(((is_for ? INT32_C(32768) : 0) - *votes) * rate_q15, 15));
}

static void count(pyedge_locator *l, int32_t place, uint8_t side)
{
    if (l->looks < FADING && (l->looks > 0 || place != NOWHERE || side != 0))
        l->looks++;
    const int32_t rate_q15 = INT32_C(32768) / (l->looks > FIRST_FADING ? l->looks : FIRST_FADING);

    for (int32_t i = 0; i < PYEDGE_PLACES; i++) {
        tally(&l->votes[i], i - PYEDGE_PLACE_MOST == place, rate_q15);
        if (distance(i - PYEDGE_PLACE_MOST, place) <= 1)
            l->age[i] = 0;
        else if (l->age[i] < UINT8_MAX)
            l->age[i]++;
    }
    tally(&l->close_votes[0], side == 1, rate_q15);
    tally(&l->close_votes[1], side == 2, rate_q15);
}

/* ---- Peaks ---- */

/* A talker between two delays splits their votes, so each place has half of its neighbours'. */
static int32_t support(const pyedge_locator *l, int32_t place)
{
    if (magnitude(place) > PYEDGE_PLACE_MOST)
        return magnitude(place) == PYEDGE_PLACE_CLOSE ? l->close_votes[place > 0] : 0;
    const uint16_t *votes = l->votes + PYEDGE_PLACE_MOST + place;
    const int32_t before = place > -PYEDGE_PLACE_MOST ? votes[-1] : 0;
    const int32_t after = place < PYEDGE_PLACE_MOST ? votes[1] : 0;
    return *votes + (before + after) / 2;
}

/* The highest peak of support that had a vote in the last `looks`, and is neither `a` nor `b`. */
static int32_t peak(const pyedge_locator *l, uint8_t looks, int32_t a, int32_t b)
{
    int32_t best = NOWHERE, most = 0;

    for (int32_t place = -PYEDGE_PLACE_MOST; place <= PYEDGE_PLACE_MOST; place++) {
        if (l->age[PYEDGE_PLACE_MOST + place] > looks || distance(place, a) < CLOSEST ||
            distance(place, b) < CLOSEST)
            continue;
        const int32_t votes = support(l, place);
        if (votes > most && votes >= support(l, place - 1) && votes >= support(l, place + 1)) {
            most = votes;
            best = place;
        }
    }
    return best;
}

/* By how much the weaker of two places beats any third, and the echoes of the stronger. Those are
 * taken to win one vote for every `echo_share` of its own. */
static int32_t margin(const pyedge_locator *l, int32_t a, int32_t b, int32_t echo_share)
{
    const int32_t first = support(l, a), second = support(l, b);
    const int32_t third = magnitude(a) == PYEDGE_PLACE_CLOSE ? 0 : support(l, peak(l, STALE, a, b));
    return (first < second ? first - second / echo_share : second - first / echo_share) - third;
}

static void settle(pyedge_scene *scene, int32_t a, int32_t b)
{
    scene->known = 2;
    scene->place[0] = (int8_t)(a < b ? a : b);
    scene->place[1] = (int8_t)(a < b ? b : a);
}

/* One voice is heard alone: it is a new talker, or else the nearest one, who has moved. */
static void follow(pyedge_locator *l, int32_t place)
{
    pyedge_scene *scene = &l->scene;
    const size_t t = distance(place, scene->place[1]) < distance(place, scene->place[0]);
    const uint32_t way = distance(place, scene->place[t]);

    if (scene->known == 0 || (scene->known == 1 && way <= TURN)) {
        scene->known = 1;
        scene->place[0] = scene->place[1] = (int8_t)place;
    } else if (scene->known == 1) {
        settle(scene, scene->place[0], place);
    } else if (distance(place, scene->place[1 - t]) >= CLOSEST &&
               (way < CLOSEST || l->age[PYEDGE_PLACE_MOST + scene->place[t]] > STALE)) {
        scene->place[t] = (int8_t)place;
    }
}

/* Both peaks of a pair must be fresh. After a turn of the head, one talker's old and new places
 * would else pass for two talkers. */
static void find_places(pyedge_locator *l)
{
    const int32_t first = peak(l, FRESH, NOWHERE, NOWHERE), second = peak(l, FRESH, first, NOWHERE);

    if (margin(l, -PYEDGE_PLACE_CLOSE, PYEDGE_PLACE_CLOSE, 8) > TO_HEAR)
        settle(&l->scene, -PYEDGE_PLACE_CLOSE, PYEDGE_PLACE_CLOSE);
    else if (margin(l, first, second, 8) > TO_FIND)
        settle(&l->scene, first, second);
    else if (!are_close(&l->scene) && support(l, first) > TO_STAND_ALONE)
        follow(l, first);
}

/* ---- What is heard ---- */

static uint8_t talker_at(const pyedge_scene *scene, int32_t place, uint8_t side)
{
    if (are_close(scene))
        return side;
    for (uint8_t t = 0; t < scene->known; t++)
        if (distance(place, scene->place[t]) <= 1)
            return scene->known == 1 && scene->place[0] > 0 ? 2 : (uint8_t)(t + 1);
    return 0;
}

/* A talker starts to speak with a vote for their place, and goes on while they have most of the
 * power. Power alone would not do, since a lone talker's echoes are shared between both. */
static uint8_t who_speaks(pyedge_locator *l, const look *seen, bool may_speak)
{
    pyedge_scene *scene = &l->scene;
    const int32_t power = seen->total[POWER];
    uint8_t heard = scene->voices = 0;

    may_speak = may_speak && seen->level_q16 > seen->floor_q16 + SPEECH_Q16;
    for (uint8_t t = 0; t < 2; t++) {
        const int32_t own = t == 0 ? seen->first : power - seen->first;
        const bool starts = scene->clear == t + 1 && (scene->known < 2 || own > power / 2);
        const bool goes_on =
            l->speaking_left[t] > 0 && own > power / 8 * 5 && support(l, scene->place[t]) > TO_HEAR;
        const bool speaks = may_speak && (starts || goes_on);
        scene->voices |= (uint8_t)(speaks << t);
        if (hold(&l->speaking_left[t], speaks, SPEAKING_HOLD))
            heard |= (uint8_t)(PYEDGE_HEARD_TALKER_1 << t);
    }
    return heard;
}

/* No head makes one ear 25 dB the louder over all bins for long. Either a microphone is dead, or
 * each has a talker to itself and hears nothing of the other. */
static bool is_lopsided(pyedge_locator *l, const look *seen)
{
    if (magnitude(log_ratio_q16(seen, LEVEL)) <= DB_Q16(25))
        l->lopsided = 0;
    else if (l->lopsided < LOOKS(48))
        l->lopsided++;
    return l->lopsided == LOOKS(48);
}

/* Talkers who have been found need fewer votes to stay apart. They stay so through a pause, but not
 * once a third place clearly beats one of them. */
static void judge_apartness(pyedge_locator *l)
{
    const int32_t lead = margin(l, l->scene.place[0], l->scene.place[1], 16);

    (void)hold(&l->apart_left, l->scene.known == 2 && lead > TO_KEEP, APART_HOLD);
    if (lead < -TO_HEAR)
        l->apart_left = 0;
}

static bool stands_out(pyedge_locator *l, const look *seen)
{
    l->level_q16 += (seen->level_q16 - l->level_q16) / 4;
    return seen->level_q16 > l->level_q16 - DYING_Q16 &&
           seen->level_q16 > seen->floor_q16 + SALIENT_Q16;
}

void pyedge_locate(pyedge_locator *l, const look *seen)
{
    pyedge_scene *scene = &l->scene;
    const bool is_wearer = hears_wearer(l, seen), lopsided = is_lopsided(l, seen);
    const bool votes = stands_out(l, seen) && !is_wearer;
    const int32_t place = votes ? place_of(l, seen) : NOWHERE;
    const uint8_t side = votes ? side_of(seen) : 0;

    for (size_t k = 0; k < PYEDGE_LOCATE_BINS; k++)
        l->recent_q16[k] += shift_down(seen->log_powers_q16[k] - l->recent_q16[k], 2);
    if (!is_wearer) { /* the talkers are drowned, which is no news of them */
        count(l, place, side);
        find_places(l);
        judge_apartness(l);
    }

    if (lopsided)
        l->clean_left = LOOKS(INT32_C(30000));
    else if (l->clean_left > 0)
        l->clean_left--;
    scene->clean = are_close(scene) && l->clean_left > 0;
    scene->clear = talker_at(scene, place, side);
    scene->heard = who_speaks(l, seen, !is_wearer);
    if (is_wearer)
        scene->heard |= PYEDGE_HEARD_WEARER;
    else if (l->apart_left > 0 && (are_close(scene) || !lopsided))
        scene->heard |= PYEDGE_HEARD_APART;
}
