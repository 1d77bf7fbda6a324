/* From rows to results, and from results to what steering believes.
 *
 * A row carries the voices of its own moment. So a result depends only on the rows and their marks,
 * and not on how late they are decoded, which lets a recording of them be replayed exactly. */
#include "engine.h"

/* Bridging needs BRIDGE_ROWS of credit. So it spans five rows in a row, or one in five. */
#define MOST_CREDIT 32u
#define BRIDGE_COST 4u
#define NO_ENVELOPES (PYEDGE_ROW_AUDIO_LOST | PYEDGE_ROW_NOT_APART)

void pyedge_engine_follow(pyedge_engine *e, const pyedge_result *result)
{
    if (!e->settings[PYEDGE_ENGINE_CALIBRATING])
        pyedge_steer_believe(&e->steer, &e->pace, result);
}

/* `double_talk` of so many `moments` were evidence, and `voices` are the last one's.
 * `any_voices` are those of all the moments together. */
static void steer_by(pyedge_engine *e, pyedge_result *result, uint32_t double_talk,
                     uint32_t moments, unsigned voices, unsigned any_voices)
{
    const bool counts =
        pyedge_engine_rule(e) == PYEDGE_STEER_PLAIN || is_evidence(double_talk, moments);

    if (any_voices & PYEDGE_NUMBERS_IN_DOUBT)
        result->flags |= PYEDGE_RENUMBERED;
    pyedge_steer_track(&e->steer, &e->pace, counts, voices % PYEDGE_DOUBLE_TALK, result);
    pyedge_engine_follow(e, result);
}

void pyedge_engine_evidence(pyedge_engine *e, pyedge_result *result, const uint8_t *voices,
                            size_t count)
{
    uint32_t double_talk = 0, moments = (uint32_t)count;
    const unsigned last_voices = voices && count > 0 ? voices[count - 1] : voices_of(e);
    unsigned any_voices = last_voices;

    for (size_t i = 0; voices && i < count; i++) {
        double_talk += (voices[i] & PYEDGE_DOUBLE_TALK) != 0;
        any_voices |= voices[i];
    }
    if (!voices)
        double_talk = pyedge_steer_take_double_talk(&e->steer, &moments);
    for (size_t t = 0; t < PYEDGE_MAX_TALKERS; t++) {
        if (result->flags & PYEDGE_NO_EVIDENCE || t >= e->talkers)
            result->evidence_q16[t] = 0;
        result->probability_q15[t] = 0;
    }
    steer_by(e, result, double_talk, moments, last_voices, any_voices);
}

/* Makes up the EEG of the next row, and returns its mark. */
FOR_SIZE static unsigned stand_in(pyedge_engine *e, unsigned mark)
{
    const int32_t *past[BRIDGE_ROWS];
    int32_t *const row = row_at(e, e->newest + 1u);

    if (e->credit < BRIDGE_ROWS) {
        e->credit = 0;
        e->had_a_hole = true;
        copy_values(row, row_at(e, e->newest), e->channels);
        return mark;
    }
    for (unsigned n = 0; n < BRIDGE_ROWS; n++)
        past[n] = row_at(e, e->newest + 1u + n);
    const size_t fitted = e->map ? pyedge_get_params(e->decoder)->channels : e->channels;
    pyedge_bridge(past, e->channels, e->map, fitted, row);
    e->credit = (uint8_t)(e->credit - BRIDGE_COST);
    return mark ^ PYEDGE_ROW_EEG_LOST ^ PYEDGE_ROW_BRIDGED;
}

static const int32_t *map_row(pyedge_engine *e, const int32_t *row)
{
    const size_t channels = pyedge_get_params(e->decoder)->channels;

    for (size_t c = 0; c < channels; c++)
        e->mapped_row[c] = row[e->map[c]];
    copy_values(e->mapped_row + channels, row + e->channels, e->talkers);
    return e->mapped_row;
}

static bool decode(pyedge_engine *e, const int32_t *row, unsigned mark, pyedge_result *result)
{
    const unsigned voices = mark >> PYEDGE_ROW_VOICES_SHIFT;
    size_t count = 1;

    if (e->map)
        row = map_row(e, row);
    if (RARELY(mark & PYEDGE_ROW_GAP))
        pyedge_mark_gap(e->decoder);
    e->window_rows++;
    e->double_talk_rows += voices / PYEDGE_DOUBLE_TALK % 2;
    e->window_voices |= (uint8_t)voices;
    if (!pyedge_push(e->decoder, &row, &count, result))
        return false;

    if (e->had_a_hole)
        pyedge_forgive_channels(e->decoder);
    steer_by(e, result, e->double_talk_rows, e->window_rows, voices, e->window_voices);
    e->window_rows = e->double_talk_rows = e->window_voices = 0;
    e->had_a_hole = false;
    return true;
}

bool pyedge_engine_finish_row(pyedge_engine *e, uint32_t ticks, unsigned mark,
                              pyedge_result *result)
{
    int32_t *const row = row_at(e, e->newest + 1u);

    if (RARELY(mark & PYEDGE_ROW_EEG_LOST))
        mark = stand_in(e, mark);
    else
        e->credit = (uint8_t)(e->credit + (e->credit < MOST_CREDIT));
    if (RARELY(mark & NO_ENVELOPES))
        copy_values(row + e->channels, row_at(e, e->newest) + e->channels, e->talkers);
    e->newest++;
    if (e->on_row)
        mark = e->on_row(e->context, ticks, row, (uint16_t)mark);
    return e->decoder && decode(e, row, mark, result);
}

bool pyedge_engine_row(pyedge_engine *e, const int32_t *row, uint16_t mark, pyedge_result *result)
{
    const bool is_lost = (mark & (PYEDGE_ROW_EEG_LOST | PYEDGE_ROW_BRIDGED)) != 0;
    const size_t first = is_lost ? e->channels : 0; /* bridging needs the oldest row's EEG */

    copy_values(row_at(e, e->newest + 1u) + first, row + first, row_length(e) - first);
    return pyedge_engine_finish_row(
        e, 0, (mark & ~PYEDGE_ROW_BRIDGED) | (is_lost ? PYEDGE_ROW_EEG_LOST : 0), result);
}
