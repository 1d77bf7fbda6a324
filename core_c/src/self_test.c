/* A known-answer test that needs no stored input. */
#include "arith.h"

/* A value of `bits` bits that depends only on its place, so that chunking cannot change it. */
static int32_t noise(uint32_t time, size_t signal, unsigned bits)
{
    uint32_t hash = (time * 256 + (uint32_t)signal + 1) * UINT32_C(0x9e3779b1);

    hash = (hash ^ hash >> 15) * UINT32_C(0x85ebca6b);
    return shift_down(to_signed(hash ^ hash << 13), 32 - bits);
}

/* An offset, a level per frame that the channel's limits accept, and a little per row. */
static int32_t sample(const pyedge_params *p, uint32_t row, size_t signal)
{
    const unsigned shift = signal < p->channels ? p->channel_shifts[signal] : 15u;
    const unsigned bits = (shift < 16 ? shift : 16) + 5;
    return noise(0, signal, 23) + noise(1 + row / p->factor, signal, bits) + noise(~row, signal, 3);
}

uint32_t pyedge_self_test(pyedge_decoder *decoder, uint8_t windows, int32_t *scratch, size_t values)
{
    const pyedge_params *p = pyedge_get_params(decoder);
    const size_t signals = (size_t)p->channels + p->talkers;
    uint32_t crc = 0, row = 0;

    pyedge_reset(decoder);
    while (windows > 0 && values >= signals) {
        const int32_t *rows = scratch;
        size_t count = values / signals;
        pyedge_result result;

        for (size_t r = 0; r < count; r++, row++)
            for (size_t s = 0; s < signals; s++)
                scratch[r * signals + s] = sample(p, row, s);
        for (; windows > 0 && pyedge_push(decoder, &rows, &count, &result); windows--) {
            uint8_t packed[PYEDGE_RESULT_BYTES];
            pyedge_pack_result(&result, packed);
            crc = pyedge_crc32(crc, packed, sizeof packed);
        }
    }
    pyedge_reset(decoder);
    return crc;
}
