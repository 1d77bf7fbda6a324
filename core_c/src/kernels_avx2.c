/* x86-64 with AVX2, for the host. The compiler vectorises the decimator by itself. */
#include "kernels.h"

#ifdef KERNELS_AVX2
#include <immintrin.h>

#define LOAD(address) _mm256_loadu_si256((const __m256i *)(const void *)(address))
#define STORE(address, value) _mm256_storeu_si256((__m256i *)(void *)(address), value)

size_t pyedge_tuned_remove_dc(const int32_t *frame, int32_t *previous, const uint8_t *shifts,
                              size_t channels, int16_t *eeg, uint32_t *activity)
{
    size_t c = 0;

    for (; c + 8 <= channels; c += 8) {
        const __m256i down =
            _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)(const void *)(shifts + c)));
        const __m256i level = _mm256_srav_epi32(LOAD(frame + c), down);
        const __m256i change = _mm256_sub_epi32(level, LOAD(previous + c));
        const __m256i size = _mm256_xor_si256(change, _mm256_srai_epi32(change, 31));

        if (!_mm256_testz_si256(size, _mm256_set1_epi32(~INT16_MAX)))
            break;
        STORE(previous + c, level);
        STORE(activity + c, _mm256_add_epi32(LOAD(activity + c), size));
        _mm_storeu_si128(
            (__m128i *)(void *)(eeg + c),
            _mm_packs_epi32(_mm256_castsi256_si128(change), _mm256_extracti128_si256(change, 1)));
    }
    return c;
}

static __m128i add_halves(__m256i sums)
{
    return _mm_add_epi32(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));
}

void pyedge_tuned_group(int32_t *pending, const uint8_t *weights, const int16_t *eeg,
                        uint32_t lags_and_shift)
{
    const __m256i x = LOAD(eeg);
    const size_t lags = lags_and_shift >> 8;
    const int shift = (int)(lags_and_shift & 0xffu);
    size_t lag = 0;

#define PRODUCTS(n) _mm256_madd_epi16(x, LOAD(weights + 2 * GROUP * (lag + (n))))
    for (; lag + 4 <= lags; lag += 4) {
        const __m128i partials =
            add_halves(_mm256_hadd_epi32(_mm256_hadd_epi32(PRODUCTS(0), PRODUCTS(1)),
                                         _mm256_hadd_epi32(PRODUCTS(2), PRODUCTS(3))));
        const __m128i earlier = _mm_loadu_si128((const __m128i *)(void *)(pending + lag + 1));
        _mm_storeu_si128((__m128i *)(void *)(pending + lag),
                         _mm_add_epi32(earlier, _mm_srai_epi32(partials, shift)));
    }
    for (; lag < lags; lag++) {
        __m128i partial = add_halves(PRODUCTS(0));
        partial = _mm_hadd_epi32(partial, partial);
        pending[lag] =
            pending[lag + 1] + (_mm_cvtsi128_si32(_mm_hadd_epi32(partial, partial)) >> shift);
    }
}

#else
typedef int no_avx2_kernels; /* C wants something in every file */
#endif
