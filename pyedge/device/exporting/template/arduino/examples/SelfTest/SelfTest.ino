/* Checks that your board and its compiler decode exactly as the computer that trained the model.
 *
 * It needs no wiring. Upload it, and open the Serial Monitor at 115200 baud. The decoder is given
 * a few seconds of a built-in signal, and a checksum of its results is compared with the known one.
 */
#include <pyedge_model.h>

// The decoder keeps all of its state here. It never uses the heap.
static uint64_t memory[PYEDGE_WORDS(PYEDGE_MODEL_STATE_BYTES)];

void setup()
{
    Serial.begin(115200);
    while (!Serial) {
        // A board with native USB waits here until the Serial Monitor opens.
    }

    pyedge_decoder *decoder;
    const pyedge_status status =
        pyedge_init(&decoder, memory, sizeof memory, &pyedge_model, PYEDGE_MODEL_BYTES);

    if (status != PYEDGE_OK) {
        Serial.print(F("self-test FAILED: pyedge_init returned "));
        Serial.println(status); // pyedge.h says what each pyedge_status means
    } else if (pyedge_model_self_test(decoder)) {
        Serial.println(F("self-test passed"));
    } else {
        Serial.println(F("self-test FAILED: the results differ from the host's"));
    }
}

void loop()
{
}
