/* One complex transform of 64 points, by pyedge or by CMSIS-DSP, with its bins left out of order.
 * pyedge's includes its window, which is part of its first pass.
 *
 * Job: 64 pairs of int16. Output: 64 pairs of float, on the transform's own scale. */
#include "io.h"

#ifdef KIND_ours
#include "transform.h"
typedef int32_t value;
#define SCALE 1
static pyedge_complex spectrum[FRAME];
#define TRANSFORM(x) pyedge_analyse((const pyedge_complex *)(x), 14, spectrum)
#define FOUND(i) ((i) % 2 ? spectrum[(i) / 2].im : spectrum[(i) / 2].re)
#else
#define FOUND(i) values[i]
#include "arm_const_structs.h"
#endif

#if defined(KIND_q15)
typedef q15_t value;
#define SCALE 2
#define TRANSFORM(x) arm_cfft_q15(&arm_cfft_sR_q15_len64, x, 0, 0)
#elif defined(KIND_q31)
typedef q31_t value;
#define SCALE 65536
#define TRANSFORM(x) arm_cfft_q31(&arm_cfft_sR_q31_len64, x, 0, 0)
#elif defined(KIND_f32)
typedef float32_t value;
#define SCALE 1
#define TRANSFORM(x) arm_cfft_f32(&arm_cfft_sR_f32_len64, x, 0, 0)
#endif

static value values[128] __attribute__((aligned(8)));

__attribute__((noinline)) static void peer_transform(void)
{
    TRANSFORM(values);
}

int main(void)
{
    int16_t given[128];

    io_open();
    io_read(given, sizeof given);
    for (int i = 0; i < 128; i++)
        values[i] = (value)(given[i] * SCALE);
    peer_transform();
    for (int i = 0; i < 128; i++) {
        const float found = (float)FOUND(i);
        io_write(&found, sizeof found);
    }
    io_exit();
    return 0;
}
