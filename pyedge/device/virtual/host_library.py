"""The shared library that holds the ADS1299 model and the wearable's host port."""

import sys
from functools import cache
from typing import Any

from cffi import FFI

from pyedge.core.native import INSTALLED

# These follow ads1299_model.h and wearable_port.h in board/ports/host.
ffi = FFI()
ffi.cdef("""
typedef struct model model;
model *pyedge_ads1299_model_new(unsigned, double);
void pyedge_ads1299_model_free(model *);
void pyedge_ads1299_model_set_pin(model *, uint64_t, unsigned, bool);
uint8_t pyedge_ads1299_model_exchange(model *, uint64_t, uint32_t, uint8_t);
uint64_t pyedge_ads1299_model_next_ready(const model *);
void pyedge_ads1299_model_convert(model *, const double *);
void pyedge_ads1299_model_brown_out(model *, uint64_t, unsigned);
void pyedge_ads1299_model_slip(model *, unsigned, unsigned);
void pyedge_ads1299_model_precharge(model *);
void pyedge_ads1299_model_loosen(model *, bool, uint32_t);
bool pyedge_ads1299_model_stands_by(const model *, unsigned);
uint8_t pyedge_ads1299_model_register(const model *, unsigned, unsigned);
const char *pyedge_ads1299_model_complaint(model *);

typedef struct {
    void (*sound)(int16_t *, const int16_t *);
    void (*eeg)(double *);
    model *adc;
    unsigned chips;
    double audio_hertz;
    uint8_t *flash;
    double erase_seconds;
    bool erase_masks;
    bool ears;
    bool warm;
} world;
typedef struct host host;
host *pyedge_host_new(const world *);
void pyedge_host_free(host *);
uint64_t pyedge_host_run(host *, uint64_t);
void pyedge_host_receive(host *, const uint8_t *, size_t);
size_t pyedge_host_sent(host *, uint8_t *, size_t);
void pyedge_host_hold(host *, uint64_t, uint64_t, uint64_t);
void pyedge_host_press(host *, bool);
unsigned pyedge_host_cue(const host *);
unsigned pyedge_host_watchdog_restarts(const host *);
size_t pyedge_host_flash_bytes(void);
""")


@cache
def library() -> Any:
    suffix = {"win32": "dll", "darwin": "dylib"}.get(sys.platform, "so")
    return ffi.dlopen(str(INSTALLED / f"pyedge-wearable.{suffix}"))
