/* The signal path, frame by frame. */
#include "decoder.h"

/* While the decimator starts up, the signals only set the level that changes count from. */
OUT_OF_LINE void settle(pyedge_decoder *d)
{
    d->settling--;
    for (size_t s = 0; s < d->decimator.signals; s++) {
        const unsigned shift = s < d->params.channels ? d->params.channel_shifts[s] : 0u;
        d->previous[s] = shift_down(d->frame[s], shift);
    }
}

static void narrow_eeg(pyedge_decoder *d)
{
    const size_t channels = d->params.channels;
    const uint32_t clipped = pyedge_remove_dc(d->frame, d->previous, d->params.channel_shifts,
                                              channels, d->eeg, d->activity);
    if (RARELY(clipped > 0)) {
        d->counters.clipped_samples += clipped;
        d->flags |= PYEDGE_SATURATED;
    }
    if (RARELY(d->masked > 0))
        for (size_t c = 0; c < channels; c++)
            if (d->channels[c] & PYEDGE_CHANNEL_MASKED)
                d->eeg[c] = 0;
}

/* True when this frame ends a window. */
static bool process_frame(pyedge_decoder *d)
{
    const pyedge_params *p = &d->params;
    const size_t talkers = p->talkers, length = history_length(p);
    const size_t newest = d->newest + 1u < length ? d->newest + 1u : 0;
    int32_t values[1 + PYEDGE_MAX_TALKERS];
    uint32_t saturations = 0;

    if (RARELY(d->settling > 0))
        settle(d);
    narrow_eeg(d);

    d->newest = (uint16_t)newest;
    for (size_t t = 0; t < talkers; t++) {
        const size_t s = p->channels + t;
        const int32_t change = difference(d->frame[s], d->previous[s]);
        int32_t *filter = d->filters + (p->components + t) * filter_length(p);
        d->previous[s] = d->frame[s];
        d->history[t * length + newest] = pyedge_bandpass(p, filter, change, &saturations);
    }

    for (size_t k = 0; k < p->components; k++) {
        const int32_t output = pyedge_reconstruct(p, k, d->eeg, d->pending + k * (p->lags + 1u));
        values[0] = pyedge_bandpass(p, d->filters + k * filter_length(p), output, &saturations);
        for (size_t t = 0; t < talkers; t++)
            values[1 + t] = pyedge_align(p, k, d->history + t * length, newest);
        if (d->waiting == 0)
            pyedge_pearson_push(d->sums + k * (1 + talkers), values, 1 + talkers);
    }

    if (RARELY(saturations > 0)) {
        d->counters.filter_saturations += saturations;
        d->flags |= PYEDGE_SATURATED | PYEDGE_ARTEFACT;
    }
    if (RARELY(d->waiting > 0)) {
        /* Signal quality is judged on the frames of a window, and these precede the first. */
        d->waiting--;
        d->muscle.level = 0;
        for (size_t c = 0; c < p->channels; c++)
            d->activity[c] = 0;
        return false;
    }
    return ++d->frames == p->window;
}

bool pyedge_push(pyedge_decoder *d, const int32_t **rows, size_t *count, pyedge_result *result)
{
    while (*count > 0) {
        const int32_t *block = *rows;
        const size_t phase = d->decimator.phase, missing = d->params.factor - phase;
        const size_t taken = *count < missing ? *count : missing;

        *rows += taken * d->decimator.signals;
        *count -= taken;
        pyedge_muscle_push(&d->muscle, &d->params, d->channels, block, phase, taken);
        if (pyedge_decimate(&d->decimator, block, taken, d->frame) && process_frame(d)) {
            pyedge_finish_window(d, result);
            return true;
        }
    }
    return false;
}
