/* Any block that validates must be safe on any input. Size and CRC are repaired, so that the
 * fuzzer gets past them; the last four bytes choose the signal. */
#include <stdlib.h>
#include <string.h>

#include "frame.h"

enum { MOST_WORK = 60000 }; /* values and weights per run */

static void decode(pyedge_decoder *decoder, uint32_t choice)
{
    const pyedge_params *p = pyedge_get_params(decoder);
    const size_t signals = (size_t)p->channels + p->talkers;
    const size_t per_row =
        signals + (size_t)p->components * (p->lags * p->channels + p->taps * 4) / p->factor;
    const int32_t high = INT32_MAX >> (choice & 31);
    const size_t half_period = ((choice >> 5 & 15) + 1) * p->factor, chunk = (choice >> 9 & 7) + 1;
    int32_t *rows = malloc(chunk * signals * sizeof *rows);
    pyedge_result result;

    for (size_t n = 0; n < MOST_WORK / per_row; n += chunk) {
        const int32_t *next = rows;
        size_t count = chunk;
        for (size_t i = 0; i < chunk * signals; i++) {
            const size_t upside_down = choice >> (12 + i % signals % 20) & 1;
            rows[i] = ((n + i / signals) / half_period + upside_down) % 2 ? high : -high - 1;
        }
        while (pyedge_push(decoder, &next, &count, &result)) {
            int sum = 0;
            for (size_t t = 0; t < PYEDGE_MAX_TALKERS; t++)
                sum += result.probability_q15[t];
            if (abs(sum - 32768) > 6 || result.talker < 1 || result.talker > p->talkers)
                abort();
        }
    }
    free(rows);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 20)
        return 0;
    const size_t length = (size - 4) / 4 * 4;
    uint8_t *block = memcpy(malloc(length), data, length);
    pyedge_params params;
    pyedge_decoder *decoder;

    (void)pyedge_params_open(&params, block, length);
    pyedge_put_u32(block + 8, (uint32_t)length);
    pyedge_put_u32(block + length - 4, pyedge_crc32(0, block, length - 4));
    if (pyedge_params_open(&params, block, length) == PYEDGE_OK) {
        void *memory = malloc(pyedge_state_size(&params));
        if (pyedge_init(&decoder, memory, pyedge_state_size(&params), block, length) != PYEDGE_OK)
            abort();
        decode(decoder, pyedge_get_u32(data + size - 4));
        free(memory);
    }
    free(block);
    return 0;
}
