/* Exits 0 if your compiler's build of the core gives the known answer. On a board, call
 * pyedge_model_self_test() at start-up instead. */
#include <stdio.h>

#include "pyedge_model.h"

static uint64_t memory[PYEDGE_WORDS(PYEDGE_MODEL_STATE_BYTES)];

int main(void)
{
    pyedge_decoder *decoder;
    const pyedge_status status =
        pyedge_init(&decoder, memory, sizeof memory, &pyedge_model, PYEDGE_MODEL_BYTES);

    if (status != PYEDGE_OK) {
        printf("self-test FAILED: pyedge_init returned %d\n", (int)status);
        return 1;
    }
    const bool passed = pyedge_model_self_test(decoder);
    puts(passed ? "self-test passed" : "self-test FAILED: the results differ from the host's");
    return !passed;
}
