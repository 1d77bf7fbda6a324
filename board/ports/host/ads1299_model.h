/* One or two ADS1299s as their pins see them, written from the data sheet (SBAS499C) and sharing
 * nothing with the driver. Where a real chip would silently ignore or garble something, the model
 * does likewise and also keeps a complaint, which says what rule was broken.
 *
 * The chips are wired as drivers/ads1299.h describes. Times are nanoseconds since power-on, and
 * never go back. The analogue side is an ideal converter with no filter and no noise. */
#ifndef PYEDGE_ADS1299_MODEL_H
#define PYEDGE_ADS1299_MODEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PYEDGE_ADS1299_NEVER UINT64_MAX

typedef struct pyedge_ads1299_model pyedge_ads1299_model;

/* `clock_hertz` is the first chip's oscillator, nominally 2,048,000. Null if there is no memory.
 * With fewer than two chips, nothing answers on the other CS. */
pyedge_ads1299_model *pyedge_ads1299_model_new(unsigned chips, double clock_hertz);
void pyedge_ads1299_model_free(pyedge_ads1299_model *model);

/* VCAP1 takes 2.4 s from power-on to pass 1.1 V. This makes it so from the start, as after a
 * restart of the processor alone. */
void pyedge_ads1299_model_precharge(pyedge_ads1299_model *model);

/* `pin` is 0 for the first CS, 1 for the second, and 2 for RESET. All start high. */
void pyedge_ads1299_model_set_pin(pyedge_ads1299_model *model, uint64_t now, unsigned pin,
                                  bool high);

/* A byte on DIN whose last edge is at `now`. Returns the byte on DOUT. */
uint8_t pyedge_ads1299_model_exchange(pyedge_ads1299_model *model, uint64_t now,
                                      uint32_t sclk_hertz, uint8_t byte);

/* When the first chip's DRDY next falls, or PYEDGE_ADS1299_NEVER. */
uint64_t pyedge_ads1299_model_next_ready(const pyedge_ads1299_model *model);

/* How many whole sample periods lie between power-on and that moment. */
uint64_t pyedge_ads1299_model_next_sample(const pyedge_ads1299_model *model);

/* Makes that conversion, from 8 voltages per chip against the reference electrode. NaN is an
 * electrode that has come off. */
void pyedge_ads1299_model_convert(pyedge_ads1299_model *model, const double *microvolts);

/* Faults: a chip's supply dips and it starts again from nothing; or the next few samples that it
 * sends are one bit out of step, as after a glitch on SCLK. */
void pyedge_ads1299_model_brown_out(pyedge_ads1299_model *model, uint64_t now, unsigned chip);
void pyedge_ads1299_model_slip(pyedge_ads1299_model *model, unsigned chip, unsigned samples);

/* Faults of the electrodes: the reference is off; the comparators of these P inputs trip while
 * their counts look normal, as with a poor contact at a low gain. Bit n is channel n. */
void pyedge_ads1299_model_loosen(pyedge_ads1299_model *model, bool reference, uint32_t electrodes);

bool pyedge_ads1299_model_stands_by(const pyedge_ads1299_model *model, unsigned chip);
uint8_t pyedge_ads1299_model_register(const pyedge_ads1299_model *model, unsigned chip,
                                      unsigned address);

/* The first rule that was broken since the last call, or null. */
const char *pyedge_ads1299_model_complaint(pyedge_ads1299_model *model);

#ifdef __cplusplus
}
#endif

#endif
