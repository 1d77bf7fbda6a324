/* The signal path, frame by frame. */
#include "decoder.h"

/* While the decimator starts up, the signals only set the level that changes count from. */
FOR_SIZE OUT_OF_LINE void settle(pyedge_decoder *d, const int32_t *envelopes)
{
    const size_t channels = SHAPE(&d->params, channels);

    d->settling--;
    for (size_t s = 0; s < SIGNALS(&d->params); s++)
        previous_of(d)[s] = s < channels ? shift_down(d->frame[s], d->params.channel_shifts[s])
                                         : envelopes[s - channels];
}

static void narrow_eeg(pyedge_decoder *d)
{
    const size_t channels = SHAPE(&d->params, channels);
    const uint32_t clipped = pyedge_remove_dc(d->frame, previous_of(d), d->params.channel_shifts,
                                              channels, d->eeg, d->activity);
    if (clipped > 0) {
        d->counters.clipped_samples += clipped;
        d->flags |= PYEDGE_SATURATED;
    }
    for (size_t c = 0; d->masked > 0 && c < channels; c++)
        if (d->channels[c] & PYEDGE_CHANNEL_MASKED)
            d->eeg[c] = 0;
}

/* Signal quality is judged on the frames of a window, and these precede the first. */
FOR_SIZE OUT_OF_LINE void wait_for_lags(pyedge_decoder *d)
{
    d->waiting--;
    d->muscle.level = 0;
    for (size_t c = 0; c < SHAPE(&d->params, channels); c++)
        d->activity[c] = 0;
}

/* Leaves the band-passed envelopes, then the band-passed components, in `values`. */
static void filter(pyedge_decoder *d, const int32_t *level, int32_t *previous, int32_t *values)
{
    const pyedge_params *p = &d->params;
    const size_t talkers = SHAPE(p, talkers);

    for (size_t t = 0; t < talkers; t++) {
        const int32_t now = level[t]; /* which may lie in `values` */
        values[t] = difference(now, previous[t]);
        previous[t] = now;
    }
    for (size_t k = 0; k < SHAPE(p, components); k++)
        values[talkers + k] = pyedge_reconstruct(p, k, d->eeg, d->pending + k * pending_length(p));

    const uint32_t saturations =
        pyedge_bandpass(p, d->filters, values, talkers + SHAPE(p, components));
    if (RARELY(saturations > 0)) {
        d->counters.filter_saturations += saturations;
        d->flags |= PYEDGE_SATURATED | PYEDGE_ARTEFACT;
    }
}

/* Puts the envelopes in the place of the oldest, and returns those that are the oldest now. */
static const int32_t *remember(pyedge_decoder *d, const int32_t *envelopes)
{
    const size_t talkers = SHAPE(&d->params, talkers);

    for (size_t t = 0; t < talkers; t++)
        d->history[d->oldest * talkers + t] = envelopes[t];
    d->oldest = (uint16_t)(d->oldest + 1 < d->length ? d->oldest + 1 : 0);
    return d->history + d->oldest * talkers;
}

FOR_SIZE OUT_OF_LINE void correlate_components(pyedge_decoder *d, const int32_t *components)
{
    const size_t signals = 1u + SHAPE(&d->params, talkers);
    int32_t envelopes[PYEDGE_MAX_TALKERS];

    for (size_t k = 0; k < SHAPE(&d->params, components); k++) {
        pyedge_align(&d->params, k, d->history, d->oldest, envelopes);
        pyedge_pearson_push(sums_of(d) + k * signals, signals, components[k], envelopes);
    }
}

/* True when this frame ends a window. */
INLINE bool process_frame(pyedge_decoder *d)
{
    int32_t values[PYEDGE_MAX_TALKERS + PYEDGE_MAX_COMPONENTS];
    const int32_t *envelopes = d->frame + SHAPE(&d->params, channels);
    int32_t *const envelopes_before = previous_of(d) + SHAPE(&d->params, channels);

    if (SINCE_V2(d->params.adapt)) {
        for (size_t t = 0; t < SHAPE(&d->params, talkers); t++)
            values[t] = pyedge_adapt(&d->params, d->adaptation + t, envelopes[t]);
        envelopes = values;
    }
    if (RARELY(d->settling > 0))
        settle(d, envelopes);
    narrow_eeg(d);
    filter(d, envelopes, envelopes_before, values);
    const int32_t *const delayed = remember(d, values);
    if (RARELY(d->waiting > 0)) {
        wait_for_lags(d);
        return false;
    }

    const size_t talkers = SHAPE(&d->params, talkers);
    if (SHAPE(&d->params, taps) == 0 &&
        SHAPE(&d->params, components) == 1) /* the ring is the delay */
        pyedge_pearson_push(sums_of(d), 1 + talkers, values[talkers], delayed);
    else
        correlate_components(d, values + talkers);

    const unsigned frames_left = d->frames_left - 1u;
    d->frames_left = (uint16_t)frames_left;
    return frames_left == 0;
}

bool pyedge_take_rows(pyedge_decoder *d, const int32_t *rows, size_t count, pyedge_result *result)
{
    pyedge_muscle_push(&d->muscle, &d->params, d->channels, rows, d->decimator.phase, count);
#if SPECIALISED && PYEDGE_KEEPS_ROWS(FIXED(factor))
    pyedge_shaped_decimate(rows, d->decimator.carry, d->frame);
#else
    if (!pyedge_decimate(&d->decimator, rows, count, d->frame))
        return false;
#endif
    if (!process_frame(d))
        return false;
    pyedge_finish_window(d, result);
    return true;
}
