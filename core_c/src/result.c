#include "pyedge.h"

static uint8_t *pack(uint8_t *at, uint32_t value, size_t bytes)
{
    for (; bytes > 0; bytes--, value >>= 8)
        *at++ = (uint8_t)(value & 0xffu);
    return at;
}

void pyedge_pack_result(const pyedge_result *result, uint8_t *bytes)
{
    bytes = pack(bytes, result->index, 4);
    for (size_t t = 0; t < PYEDGE_MAX_TALKERS; t++)
        bytes = pack(bytes, (uint32_t)result->evidence_q16[t], 4);
    for (size_t t = 0; t < PYEDGE_MAX_TALKERS; t++)
        bytes = pack(bytes, (uint16_t)result->correlation_q15[t], 2);
    for (size_t t = 0; t < PYEDGE_MAX_TALKERS; t++)
        bytes = pack(bytes, result->probability_q15[t], 2);
    bytes = pack(bytes, result->flags, 2);
    bytes[0] = result->talker;
    bytes[1] = result->masked;
}
