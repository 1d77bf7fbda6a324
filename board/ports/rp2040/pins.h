/* The wiring of docs/hardware.md, by GPIO number. */
#ifndef PYEDGE_RP2040_PINS_H
#define PYEDGE_RP2040_PINS_H

/* The chip offers UART0 and SPI0 on only a few sets of pins. */
#define PIN_UART_TX 0u
#define PIN_UART_RX 1u
#define PIN_EEG_SCLK 2u
#define PIN_EEG_DIN 3u
#define PIN_EEG_DOUT 4u

#define PIN_EEG_CS1 5u
#define PIN_EEG_CS2 6u
#define PIN_EEG_DRDY 7u
#define PIN_EEG_RESET 8u

#define PIN_BUTTON 13u /* to ground */
#define PIN_CUE_1 14u
#define PIN_CUE_2 15u

/* The three outputs must follow one another in this order. */
#define PIN_AUDIO_IN 16u
#define PIN_AUDIO_OUT 17u
#define PIN_AUDIO_BCK 18u
#define PIN_AUDIO_LRCK 19u

#define PIN_AUDIO_MCLK 21u /* the only pin of clock output 0 */

/* On the Pico itself. High holds its regulator at a fixed frequency, for less ripple. */
#define PIN_REGULATOR_PWM 23u

#endif
