/* Pushes rows of samples into the decoder, and prints which talker the listener attends to.
 *
 * A row is one sample of every EEG channel, and then one of every talker's envelope.
 * pyedge_model.h gives their order, rate and scale.
 *
 * So that you can try it with no amplifier, the rows come over the serial port. Upload the sketch,
 * close the Serial Monitor, and play a recording to it with the script in this sketch's folder:
 *
 *     python send_recording.py MODEL RECORDING PORT
 *
 * In your own device, replace read_row() with code that waits for your ADC's next sample. Let an
 * interrupt queue a few of them, since the push that ends a window takes longer than the others.
 */
#include <pyedge_model.h>

// The decoder keeps all of its state here. It never uses the heap.
static uint64_t memory[PYEDGE_WORDS(PYEDGE_MODEL_STATE_BYTES)];
static pyedge_decoder *decoder;

// Asks for a row with '>', so that none arrives while the decoder is busy, and reads it as
// little-endian 32-bit values. Returns false if none came within a second.
static bool read_row(int32_t *row)
{
    const size_t size = PYEDGE_MODEL_SIGNALS * sizeof *row;

    Serial.write('>');
    return Serial.readBytes((char *)row, size) == size;
}

static void print_result(const pyedge_result &result)
{
    Serial.print(F("window "));
    Serial.print(result.index);
    Serial.print(F(": talker "));
    Serial.print(result.talker); // counted from 1
    Serial.print(F(", probability "));
    Serial.print(result.probability_q15[result.talker - 1]);
    Serial.print(F(" / 32768, flags "));
    Serial.println(result.flags); // 0, unless pyedge.h's PYEDGE_ARTEFACT or the like is set
}

// Forgets all rows so far, and tells the sender which model this is.
static void start_again()
{
    pyedge_reset(decoder);
    Serial.print(F("waiting for rows of model "));
    Serial.println(PYEDGE_MODEL_CRC, HEX);
}

void setup()
{
    Serial.begin(500000); // which a 16 MHz AVR makes exactly

    const pyedge_status status =
        pyedge_init(&decoder, memory, sizeof memory, &pyedge_model, PYEDGE_MODEL_BYTES);

    while (status != PYEDGE_OK) {
        Serial.print(F("pyedge_init returned "));
        Serial.println(status); // pyedge.h says what each pyedge_status means
        delay(1000);
    }
    start_again();
}

void loop()
{
    int32_t row[PYEDGE_MODEL_SIGNALS];

    if (!read_row(row)) {
        start_again();
        return;
    }

    // pyedge_push() returns true whenever a window ends, which is usually once a second.
    const int32_t *rows = row;
    size_t count = 1;
    pyedge_result result;

    while (pyedge_push(decoder, &rows, &count, &result))
        print_result(result);
}
