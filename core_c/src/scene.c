/* Decides whether there is one talker or two, where they are, and who is speaking.
 *
 * A look that leans well to one template is a SIGHTING of that talker. A lone talker's echoes give
 * next to none of the other, so the fewer of the two counts says how surely there is a PAIR. That
 * certainty, and no threshold on it, sets how deeply the sound is steered. Steering towards a
 * source counts for less if it never rises far above the floor, as noise and most music do not.
 *
 * Durations are in looks. Accumulator: 32 bits. Overflow: none. */
#include "interaural.h"

#define MOST PYEDGE_PLACE_MOST

#define LEAN_FROM 235 /* Q12: a sighting counts from 0.06, and in full from 0.13 */
#define LEAN_TO 540
#define AGREEING_Q12 400       /* so far on its side of the boundary, it counts in full */
#define SALIENT_FROM DB_Q16(2) /* above the floor */
#define SALIENT_TO DB_Q16(6)
#define SIGHTING INT32_C(1024)
#define FADE_BITS 8 /* sightings fade over 4 s */
#define PAIR_FROM (2 * SIGHTING)
#define PAIR_TO (8 * SIGHTING)
#define MOST_SIGHTINGS (20 * SIGHTING) /* so that a talker who stops is gone within 10 s */
#define PEAK_FROM DB_Q16(5)            /* above the floor */
#define PEAK_TO DB_Q16(11)
#define MOST_PEAK_Q16 DB_Q16(13)
#define PEAK_FADE_Q16 (DB_Q16(1) / 256)
#define CLOSE_Q8 48 /* which one close sighting passes, since most hold both voices */

#define VOICE_FIT_Q12 400 /* of a lone talker's look to any place */
#define SETTLING 24u      /* such looks, before a voice is taken to be alone */
#define SETTLED 100u      /* and before its number is worth telling of */
#define RENUMBERED_HOLD LOOKS(1000)
#define SPEECH_Q16 DB_Q16(4) /* above the floor */
#define SPEAKING_HOLD LOOKS(400)

INLINE uint32_t distance(int32_t a, int32_t b)
{
    return magnitude(a - b);
}

/* ---- How surely there are two ---- */

/* Until there is a pair, the ITD must agree with the templates. That keeps a room's colouring of
 * one vowel from passing for a second talker. */
static int32_t sighting_of(const pyedge_scene *scene, const look *seen)
{
    const int32_t side_q12 = seen->lean_q12 < 0 ? -seen->leftness_q12 : seen->leftness_q12;

    return ramp_q8((int32_t)magnitude(seen->lean_q12), LEAN_FROM, LEAN_TO) *
               ramp_q8(side_q12 + 2 * scene->pair_q7, 0, AGREEING_Q12) *
               ramp_q8(seen->level_q16 - seen->floor_q16, SALIENT_FROM, SALIENT_TO) >>
           14;
}

/* Returns the talker, from 1, whom the look shows; or 0. */
static uint8_t count_sightings(pyedge_locator *l, const look *seen)
{
    const size_t t = seen->lean_q12 < 0;
    const int32_t sighting = sighting_of(&l->scene, seen);

    for (size_t each = 0; each < 2; each++) {
        l->sightings[each] = faded(l->sightings[each], FADE_BITS);
        l->peak_q16[each] -= l->peak_q16[each] > 0 ? PEAK_FADE_Q16 : 0;
    }
    if (sighting == 0)
        return 0;
    l->sightings[t] = (int32_t)lower((uint32_t)(l->sightings[t] + sighting), MOST_SIGHTINGS);
    if (seen->is_close)
        l->closeness_q8[t] += (ONE_Q8 - l->closeness_q8[t]) / 4;
    else
        l->closeness_q8[t] = faded(l->closeness_q8[t], 5);

    const int32_t own_q16 = seen->level_q16 - seen->floor_q16 +
                            pyedge_log_word_q16((uint32_t)seen->powers[t] + 1) -
                            pyedge_log_word_q16((uint32_t)seen->total[POWER] + 1);
    if (own_q16 > l->peak_q16[t])
        l->peak_q16[t] = own_q16 < MOST_PEAK_Q16 ? own_q16 : MOST_PEAK_Q16;
    return (uint8_t)(t + 1);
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

INLINE bool is_close(const pyedge_locator *l, size_t talker)
{
    return l->closeness_q8[talker] > CLOSE_Q8;
}

static void weigh_the_pair(pyedge_locator *l, bool is_dead)
{
    const int32_t fewer = l->sightings[l->sightings[1] < l->sightings[0]];
    const int32_t pair_q8 = is_dead ? 0 : ramp_q8(fewer, PAIR_FROM, PAIR_TO);

    l->scene.pair_q7 = (uint8_t)(pair_q8 / 2);
    for (size_t t = 0; t < 2; t++)
        l->scene.depth_q7[t] =
            (uint8_t)(pair_q8 * ramp_q8(l->peak_q16[t], PEAK_FROM, PEAK_TO) >> 9);
}

/* ---- Places and numbers ---- */

static int8_t place_on_side(const pyedge_locator *l, size_t talker)
{
    const int32_t boundary = l->scene.boundary;
    return (int8_t)(talker == 0 ? pyedge_likeliest_place(l, -MOST, boundary)
                                : pyedge_likeliest_place(l, boundary + 1, MOST));
}

INLINE uint8_t nearer_to(const pyedge_locator *l, int32_t place)
{
    return distance(place, l->place[1]) < distance(place, l->place[0]);
}

/* True if a talker who was alone now has the other number. */
static bool find_the_pair(pyedge_locator *l)
{
    const int32_t before = l->place[l->scene.lone];

    l->scene.known = 2;
    for (size_t t = 0; t < 2; t++) {
        l->place[t] = place_on_side(l, t);
        l->usual_place_q8[t] = l->place[t] * ONE_Q8;
    }
    return l->voiced == SETTLED && nearer_to(l, before) != l->scene.lone;
}

/* Talker 1 is the one further left, so two who pass each other change numbers. One of them is then
 * found where the other has been, which makes this true. A turn of the head can look the same. */
static bool follow_one_of_the_pair(pyedge_locator *l, size_t t)
{
    int32_t *const usual_q8 = l->usual_place_q8;

    l->place[t] = place_on_side(l, t);
    if (l->place[0] > l->place[1])
        l->place[1 - t] = l->place[t];
    const int32_t place_q8 = l->place[t] * ONE_Q8;
    const uint32_t from_own_q8 = distance(place_q8, usual_q8[t]);
    const uint32_t from_other_q8 = distance(place_q8, usual_q8[1 - t]);
    const bool takes_over = from_other_q8 < 3 * ONE_Q8 / 2 && from_own_q8 > 2 * ONE_Q8 &&
                            from_own_q8 > 2 * from_other_q8;
    if (takes_over)
        usual_q8[t] = place_q8;
    else if (l->clear_left[1 - t] > 0) /* while the other is heard too */
        usual_q8[t] += (place_q8 - usual_q8[t]) / 64;
    return takes_over;
}

/* A voice that is heard alone is the nearer of the talkers who are known. Its place moves only for
 * a clear majority, since its echoes vote too. */
static void follow_the_lone_talker(pyedge_locator *l)
{
    pyedge_scene *scene = &l->scene;
    const int32_t place = pyedge_likeliest_place(l, -MOST, MOST);
    const bool has_moved =
        l->votes[MOST + place] > 4 * l->votes[MOST + l->place[scene->lone]] + ONE_Q12;

    if (scene->known == 2 && has_moved) {
        scene->lone = nearer_to(l, place);
        l->place[scene->lone] = (int8_t)place;
    } else if (scene->known == 0 || has_moved) {
        l->place[0] = l->place[1] = (int8_t)place;
    }
    l->voiced = (uint8_t)(l->voiced + (l->voiced < SETTLED));
    if (scene->known == 0) {
        scene->lone = place > 0;
        scene->known = l->voiced == SETTLING;
    }
}

/* Sets whose voice is `clear`. True if the talkers may have changed numbers. */
static bool follow_the_talkers(pyedge_locator *l, const look *seen, uint8_t sighted)
{
    pyedge_scene *scene = &l->scene;
    bool is_renumbered = false;

    scene->clear = 0;
    if (scene->pair_q7 > 0 && sighted != 0) {
        is_renumbered =
            scene->known < 2 ? find_the_pair(l) : follow_one_of_the_pair(l, sighted - 1u);
        scene->lone = l->sightings[1] > l->sightings[0];
        scene->clear = sighted;
    } else if (scene->pair_q7 == 0 && seen->fit_q12 > VOICE_FIT_Q12) {
        follow_the_lone_talker(l);
        scene->clear = (uint8_t)(scene->lone + 1);
    }
    return is_renumbered;
}

/* ---- Who speaks ---- */

/* A talker starts to speak when their voice is clear, and goes on for a while if they have most of
 * the power. Power alone would not do, since a lone talker's echoes are shared between both. */
static uint8_t who_speaks(pyedge_locator *l, const look *seen)
{
    pyedge_scene *scene = &l->scene;
    const bool may_speak = seen->level_q16 > seen->floor_q16 + SPEECH_Q16;
    uint8_t heard = scene->voices = 0;

    for (uint8_t t = 0; t < 2; t++) {
        const bool starts = scene->clear == t + 1;
        const bool goes_on =
            hold(&l->clear_left[t], starts, SPEAKING_HOLD) && may_speak &&
            (scene->pair_q7 > 0 ? seen->powers[t] / 3 > seen->powers[1 - t] : scene->lone == t);

        scene->voices |= (uint8_t)((starts || goes_on) << t);
        if (hold(&l->speaking_left[t], starts || goes_on, SPEAKING_HOLD))
            heard |= (uint8_t)(PYEDGE_HEARD_TALKER_1 << t);
    }
    return heard;
}

void pyedge_describe_scene(pyedge_locator *l, const look *seen)
{
    pyedge_scene *scene = &l->scene;
    const bool lopsided = is_lopsided(l, seen);
    const uint8_t sighted = count_sightings(l, seen);
    const bool are_close = is_close(l, 0) && is_close(l, 1);

    weigh_the_pair(l, lopsided && !are_close);
    const bool is_renumbered = follow_the_talkers(l, seen, sighted);
    scene->place[0] = are_close ? -PYEDGE_PLACE_CLOSE : l->place[0];
    scene->place[1] = are_close ? PYEDGE_PLACE_CLOSE : l->place[1];

    if (lopsided)
        l->clean_left = LOOKS(INT32_C(30000));
    else if (l->clean_left > 0)
        l->clean_left--;
    scene->clean = l->clean_left > 0 && (is_close(l, 0) || is_close(l, 1) || scene->known < 2);

    scene->heard = who_speaks(l, seen);
    if (scene->known > 0)
        scene->heard |= scene->pair_q7 > 0 ? PYEDGE_HEARD_APART : PYEDGE_HEARD_ALONE;
    if (hold(&l->renumbered_left, is_renumbered, RENUMBERED_HOLD))
        scene->heard |= PYEDGE_HEARD_RENUMBERED;
    if (l->is_inverted)
        scene->heard |= PYEDGE_HEARD_INVERTED;
}
