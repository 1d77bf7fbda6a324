/* The whole device on files: engine_example EEG.raw TALKERS.raw MIX.raw
 *
 * EEG.raw holds int32_t counts of the model's channels, and TALKERS.raw the talkers' int16_t
 * samples at 16 kHz, both interleaved and beginning at the same moment. In your firmware the EEG
 * and the audio come from two interrupts, and the ticks from a timer. */
#include <stdio.h>

#include "pyedge_model.h"

enum { BLOCK = 32, BLOCK_TICKS = 2000 }; /* of a microsecond each */

static uint64_t memory[PYEDGE_WORDS(PYEDGE_MODEL_ENGINE_BYTES)];
static const pyedge_engine_config CONFIG = {
    .talkers = PYEDGE_MODEL_TALKERS,
    .audio_hertz = 16000,
    .block = BLOCK,
    .channels = PYEDGE_MODEL_CHANNELS,
    .eeg_hertz = PYEDGE_MODEL_HERTZ,
    .ticks_per_second = 1000000,
    .decoder_bytes = PYEDGE_MODEL_DECODER_BYTES,
};

int main(int argc, char **argv)
{
    FILE *eeg, *in, *out;
    int32_t counts[PYEDGE_MODEL_CHANNELS];
    int16_t talkers[BLOCK * PYEDGE_MODEL_TALKERS], mix[BLOCK];
    pyedge_engine *engine;
    uint64_t now = 0, samples = 0, due = 0;

    if (argc != 4 || !(eeg = fopen(argv[1], "rb")) || !(in = fopen(argv[2], "rb")) ||
        !(out = fopen(argv[3], "wb")))
        return fputs("usage: engine_example EEG.raw TALKERS.raw MIX.raw\n", stderr), 2;
    if (pyedge_engine_init(&engine, memory, sizeof memory, &CONFIG) != PYEDGE_OK ||
        pyedge_engine_load(engine, &pyedge_model, PYEDGE_MODEL_BYTES, NULL) != PYEDGE_OK)
        return fputs("the engine refuses this configuration or model\n", stderr), 1;
    if (!PYEDGE_MODEL_TAKES_THE_ENGINES_ENVELOPES)
        fputs("warning: this model needs other envelopes; train with --envelope device\n", stderr);

    while (fread(talkers, sizeof talkers, 1, in)) {
        for (now += BLOCK_TICKS; due <= now && fread(counts, sizeof counts, 1, eeg);
             due = ++samples * 1000000000 / PYEDGE_MODEL_RATE_MILLIHERTZ)
            pyedge_engine_eeg(engine, (uint32_t)due, counts, 0);
        pyedge_engine_audio(engine, (uint32_t)now, talkers, mix);
        fwrite(mix, sizeof mix, 1, out);
        for (pyedge_result result; pyedge_engine_poll(engine, (uint32_t)now, &result);)
            printf("talker %d, probability %u / 32768\n", result.talker,
                   (unsigned)result.probability_q15[result.talker - 1]);
    }
    return fclose(out) != 0;
}
