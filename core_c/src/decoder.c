/* A decoder's life: its memory, its reset, and what it tells about itself. */
#include "decoder.h"

typedef char decoder_fits_its_macro[sizeof(pyedge_decoder) <= FIXED_BYTES ? 1 : -1];
typedef char sums_fit_their_macro[sizeof(pyedge_pearson) <= 24 ? 1 : -1];

FOR_SIZE uint32_t pyedge_state_size(const pyedge_params *p)
{
    return (uint32_t)PYEDGE_STATE_BYTES(SHAPE(p, channels), SHAPE(p, talkers), SHAPE(p, lags),
                                        SHAPE(p, components), SHAPE(p, delay), SHAPE(p, taps),
                                        SHAPE(p, sections), SHAPE(p, factor));
}

FOR_SIZE OUT_OF_LINE void lay_out(pyedge_decoder *d, int32_t *gathered)
{
    const pyedge_params *p = &d->params;
    const size_t signals = SIGNALS(p);
    uint8_t *arrays = (uint8_t *)(sums_of(d) + SHAPE(p, components) * (1u + SHAPE(p, talkers)));

    clear_bytes(d, offsetof(pyedge_decoder, params));
    clear_bytes(&d->params + 1,
                (size_t)pyedge_state_size(p) - offsetof(pyedge_decoder, params) - sizeof *p);
    if (KEEPS_ROWS(p)) {
        gathered = (int32_t *)(void *)arrays;
        d->decimator.carry = (uint32_t *)gathered + signals * SHAPE(p, factor);
    } else {
        pyedge_decimator_init(&d->decimator, arrays, (uint8_t)signals, p->factor);
    }
    (void)pyedge_tracker_init(&d->tracker, p->talkers, p->log_switch_q16, p->log_keep_q16);
    d->gathered = gathered;
    d->settling = SETTLING_FRAMES;
    d->waiting = p->delay;
    d->frames_left = p->window;
    d->length = (uint16_t)history_length(p);

    /* In order of falling alignment. */
    d->frame = (int32_t *)(void *)(arrays + PYEDGE_INPUT_BYTES(signals, SHAPE(p, factor)));
    d->pending = previous_of(d) + signals;
    d->history = d->pending + SHAPE(p, components) * pending_length(p);
    d->filters = d->history + SHAPE(p, talkers) * history_length(p);
    d->activity =
        (uint32_t *)(d->filters + (SHAPE(p, components) + SHAPE(p, talkers)) * filter_length(p));
    d->eeg = (int16_t *)(void *)(d->activity + SHAPE(p, channels));
    d->channels = (uint8_t *)(d->eeg + weight_stride(p));
    CHECK(d->channels + SHAPE(p, channels) <= (uint8_t *)d + pyedge_state_size(p));
}

FOR_SIZE void pyedge_reset(pyedge_decoder *decoder)
{
    lay_out(decoder, decoder->gathered);
}

FOR_SIZE pyedge_status pyedge_gather(pyedge_decoder *decoder, int32_t *room, size_t values)
{
    const pyedge_params *p = &decoder->params;

    if (!room || !IS_ALIGNED(room, 32))
        return PYEDGE_E_ALIGNMENT;
    if (values < PYEDGE_GATHER_VALUES(p->channels, p->talkers, p->factor))
        return PYEDGE_E_MEMORY;
    lay_out(decoder, room);
    return PYEDGE_OK;
}

FOR_SIZE pyedge_status pyedge_init(pyedge_decoder **decoder, void *memory, size_t memory_size,
                                   const void *block, size_t block_size)
{
    pyedge_params params;
    const pyedge_status status = pyedge_params_open(&params, block, block_size);

    if (status != PYEDGE_OK)
        return status;
    if (!decoder || !memory || !IS_ALIGNED(memory, 64))
        return PYEDGE_E_ALIGNMENT;
    if (memory_size < pyedge_state_size(&params))
        return PYEDGE_E_MEMORY;

    /* Opened again in place, since copying the structure would call memcpy. */
    *decoder = (pyedge_decoder *)memory;
    (void)pyedge_params_open(&(*decoder)->params, block, block_size);
    lay_out(*decoder, NULL);
    return PYEDGE_OK;
}

void pyedge_mark_gap(pyedge_decoder *decoder)
{
    decoder->flags |= PYEDGE_GAP;
}

const pyedge_params *pyedge_get_params(const pyedge_decoder *decoder)
{
    return &decoder->params;
}

const pyedge_counters *pyedge_get_counters(const pyedge_decoder *decoder)
{
    return &decoder->counters;
}

uint8_t pyedge_channel_flags(const pyedge_decoder *decoder, size_t channel)
{
    return (uint8_t)(channel < decoder->params.channels ? decoder->channels[channel] & 0x0fu : 0u);
}

FOR_SIZE size_t pyedge_inspect(const pyedge_decoder *d, pyedge_tap tap, int32_t *values)
{
    const pyedge_params *p = &d->params;
    size_t n = 0;

    switch (tap) {
    case PYEDGE_TAP_DECIMATE:
        for (; n < SIGNALS(p); n++)
            values[n] = d->frame[n];
        break;
    case PYEDGE_TAP_DC:
        for (; n < SHAPE(p, channels); n++)
            values[n] = d->eeg[n];
        break;
    case PYEDGE_TAP_RECONSTRUCT:
        for (; n < SHAPE(p, components); n++) {
            values[n] = 0;
            for (size_t at = 0; at < pending_length(p); at += SHAPE(p, lags) + 1u)
                values[n] += d->pending[n * pending_length(p) + at];
        }
        break;
    case PYEDGE_TAP_BANDPASS:
        for (; n < SHAPE(p, components) + SHAPE(p, talkers); n++)
            values[n] = d->filters[(n + 1) * filter_length(p) - 2];
        break;
    case PYEDGE_TAP_ADAPT:
        for (; n < SHAPE(p, talkers); n++)
            values[n] = previous_of(d)[SHAPE(p, channels) + n];
        break;
    }
    return n;
}

/* One noisy window alone masks no channel, so one that is masked has earned it. */
void pyedge_forgive_channels(pyedge_decoder *decoder)
{
    for (size_t c = 0; c < decoder->params.channels; c++)
        if (pyedge_channel_flags(decoder, c) == PYEDGE_CHANNEL_NOISY)
            decoder->channels[c] = 0;
}
