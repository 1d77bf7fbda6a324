/* The RP2040's registers that this port uses, under the names that its data sheet gives them. */
#ifndef PYEDGE_RP2040_REGISTERS_H
#define PYEDGE_RP2040_REGISTERS_H

#include "bare.h"

/* Each peripheral register has aliases, at which a write sets or clears bits in one step. */
#define SET_BITS(name, bits) (REGISTER((uintptr_t)&(name) + 0x2000u) = (bits))
#define CLEAR_BITS(name, bits) (REGISTER((uintptr_t)&(name) + 0x3000u) = (bits))

#define XIP_BASE 0x10000000u
#define NVIC_IPR(n) REGISTER(0xe000e400u + 4 * (n))
enum { DMA_IRQ_0 = 11, DMA_IRQ_1 = 12, IO_IRQ_BANK0 = 13 };

#define CLK_GPOUT0_CTRL REGISTER(0x40008000u)
#define CLK_GPOUT0_DIV REGISTER(0x40008004u)
#define CLK_REF_CTRL REGISTER(0x40008030u)
#define CLK_REF_DIV REGISTER(0x40008034u)
#define CLK_REF_SELECTED REGISTER(0x40008038u)
#define CLK_SYS_CTRL REGISTER(0x4000803cu)
#define CLK_SYS_DIV REGISTER(0x40008040u)
#define CLK_SYS_SELECTED REGISTER(0x40008044u)
#define CLK_PERI_CTRL REGISTER(0x40008048u)
#define CLK_SYS_RESUS_CTRL REGISTER(0x40008078u)
#define CLK_ENABLE (1u << 11)
#define CLK_DC50 (1u << 12)
#define CLK_DIV_INT(n) ((n) << 8)
#define CLK_GPOUT_AUXSRC_CLK_SYS (6u << 5)
#define CLK_REF_SRC_XOSC 2u
#define CLK_SYS_SRC_REF 0u
#define CLK_SYS_SRC_AUX 1u
#define CLK_SYS_AUXSRC_PLL_SYS (0u << 5)
#define CLK_PERI_AUXSRC_CLK_SYS (0u << 5)

#define RESETS_RESET REGISTER(0x4000c000u)
#define RESETS_RESET_DONE REGISTER(0x4000c008u)
#define RESET_DMA (1u << 2)
#define RESET_IO_BANK0 (1u << 5)
#define RESET_IO_QSPI (1u << 6)
#define RESET_PADS_BANK0 (1u << 8)
#define RESET_PADS_QSPI (1u << 9)
#define RESET_PIO0 (1u << 10)
#define RESET_PLL_SYS (1u << 12)
#define RESET_PLL_USB (1u << 13)
#define RESET_SPI0 (1u << 16)
#define RESET_SYSCFG (1u << 18)
#define RESET_TIMER (1u << 21)
#define RESET_UART0 (1u << 22)
#define RESET_ALL 0x01ffffffu

#define PSM_WDSEL REGISTER(0x40010008u)
#define PSM_ROSC (1u << 0)
#define PSM_XOSC (1u << 1)
#define PSM_ALL 0x0001ffffu

#define GPIO_CTRL(pin) REGISTER(0x40014004u + 8 * (pin))
#define GPIO_INTR(pin) REGISTER(0x400140f0u + 4 * ((pin) / 8))
#define GPIO_PROC0_INTE(pin) REGISTER(0x40014100u + 4 * ((pin) / 8))
#define GPIO_EDGE_LOW(pin) (4u << 4 * ((pin) % 8))
enum { FUNC_SPI = 1, FUNC_UART = 2, FUNC_SIO = 5, FUNC_PIO0 = 6, FUNC_GPCK = 8 };

#define PADS_GPIO(pin) REGISTER(0x4001c004u + 4 * (pin))
#define PAD_SCHMITT (1u << 1)
#define PAD_PDE (1u << 2)
#define PAD_PUE (1u << 3)
#define PAD_DRIVE_4MA (1u << 4)
#define PAD_IE (1u << 6)

#define XOSC_CTRL REGISTER(0x40024000u)
#define XOSC_STATUS REGISTER(0x40024004u)
#define XOSC_STARTUP REGISTER(0x4002400cu)
#define XOSC_RANGE_1_15MHZ 0xaa0u
#define XOSC_ENABLE (0xfabu << 12)
#define XOSC_STABLE (1u << 31)

#define PLL_SYS_CS REGISTER(0x40028000u)
#define PLL_SYS_PWR REGISTER(0x40028004u)
#define PLL_SYS_FBDIV_INT REGISTER(0x40028008u)
#define PLL_SYS_PRIM REGISTER(0x4002800cu)
#define PLL_REFDIV(n) (n)
#define PLL_LOCK (1u << 31)
#define PLL_PD (1u << 0)
#define PLL_POSTDIVPD (1u << 3)
#define PLL_VCOPD (1u << 5)
#define PLL_POSTDIV(first, second) ((first) << 16 | (second) << 12)

#define UART0_DR REGISTER(0x40034000u)
#define UART0_FR REGISTER(0x40034018u)
#define UART0_IBRD REGISTER(0x40034024u)
#define UART0_FBRD REGISTER(0x40034028u)
#define UART0_LCR_H REGISTER(0x4003402cu)
#define UART0_CR REGISTER(0x40034030u)
#define UART0_IMSC REGISTER(0x40034038u)
#define UART_RXFE (1u << 4)
#define UART_TXFF (1u << 5)
#define UART_FEN (1u << 4)
#define UART_WLEN_8 (3u << 5)
#define UART_UARTEN (1u << 0)
#define UART_TXE (1u << 8)
#define UART_RXE (1u << 9)
#define UART_RXIM (1u << 4)
#define UART_RTIM (1u << 6)

#define SPI0_CR0 REGISTER(0x4003c000u)
#define SPI0_CR1 REGISTER(0x4003c004u)
#define SPI0_DR REGISTER(0x4003c008u)
#define SPI0_SR REGISTER(0x4003c00cu)
#define SPI0_CPSR REGISTER(0x4003c010u)
#define SPI0_DMACR REGISTER(0x4003c024u)
#define SPI_DSS_8 7u
#define SPI_SPH (1u << 7)
#define SPI_SSE (1u << 1)
#define SPI_RNE (1u << 2)
#define SPI_BSY (1u << 4)
#define SPI_RXDMAE (1u << 0)
#define SPI_TXDMAE (1u << 1)

#define TIMER_TIMERAWL REGISTER(0x40054028u)

#define WATCHDOG_CTRL REGISTER(0x40058000u)
#define WATCHDOG_LOAD REGISTER(0x40058004u)
#define WATCHDOG_TICK REGISTER(0x4005802cu)
#define WATCHDOG_PAUSE_IN_DEBUG (7u << 24)
#define WATCHDOG_ENABLE (1u << 30)
#define WATCHDOG_TICK_ENABLE (1u << 9)

#define DMA_READ_ADDR(channel) REGISTER(0x50000000u + 0x40 * (channel))
#define DMA_WRITE_ADDR(channel) REGISTER(0x50000004u + 0x40 * (channel))
#define DMA_TRANS_COUNT(channel) REGISTER(0x50000008u + 0x40 * (channel))
#define DMA_AL1_CTRL(channel) REGISTER(0x50000010u + 0x40 * (channel)) /* starts nothing */
#define DMA_INTE0 REGISTER(0x50000404u)
#define DMA_INTS0 REGISTER(0x5000040cu)
#define DMA_INTE1 REGISTER(0x50000414u)
#define DMA_INTS1 REGISTER(0x5000041cu)
#define DMA_MULTI_CHAN_TRIGGER REGISTER(0x50000430u)
#define DMA_EN (1u << 0)
#define DMA_SIZE_WORD (2u << 2)
#define DMA_INCR_READ (1u << 4)
#define DMA_INCR_WRITE (1u << 5)
#define DMA_RING_READ(log2_bytes) ((log2_bytes) << 6)
#define DMA_RING_WRITE(log2_bytes) ((log2_bytes) << 6 | 1u << 10)
#define DMA_CHAIN_TO(channel) ((uint32_t)(channel) << 11)
#define DMA_TREQ_PIO0_TX0 (0u << 15)
#define DMA_TREQ_PIO0_RX0 (4u << 15)
#define DMA_TREQ_SPI0_TX (16u << 15)
#define DMA_TREQ_SPI0_RX (17u << 15)
#define DMA_TREQ_PERMANENT (0x3fu << 15)
#define DMA_BUSY (1u << 24)

#define PIO0_CTRL REGISTER(0x50200000u)
#define PIO0_TXF0 REGISTER(0x50200010u)
#define PIO0_RXF0 REGISTER(0x50200020u)
#define PIO0_INSTR_MEM(n) REGISTER(0x50200048u + 4 * (n))
#define PIO0_SM0_CLKDIV REGISTER(0x502000c8u)
#define PIO0_SM0_EXECCTRL REGISTER(0x502000ccu)
#define PIO0_SM0_SHIFTCTRL REGISTER(0x502000d0u)
#define PIO0_SM0_INSTR REGISTER(0x502000d8u)
#define PIO0_SM0_PINCTRL REGISTER(0x502000dcu)
#define PIO_SM0_ENABLE (1u << 0)
#define PIO_SM0_RESTART (1u << 4)
#define PIO_CLKDIV_INT(n) ((n) << 16)
#define PIO_WRAP_TOP(address) ((address) << 12)
#define PIO_AUTOPUSH (1u << 16)
#define PIO_AUTOPULL (1u << 17)
#define PIO_OUT_PINS(base, count) ((base) | (count) << 20)
#define PIO_SET_PINS(base, count) ((base) << 5 | (count) << 26)
#define PIO_SIDESET_PINS(base, count) ((base) << 10 | (count) << 29)
#define PIO_IN_BASE(pin) ((pin) << 15)

/* These have no aliases. */
#define SIO_GPIO_IN REGISTER(0xd0000004u)
#define SIO_GPIO_OUT_SET REGISTER(0xd0000014u)
#define SIO_GPIO_OUT_CLR REGISTER(0xd0000018u)
#define SIO_GPIO_OE_SET REGISTER(0xd0000024u)

#endif
