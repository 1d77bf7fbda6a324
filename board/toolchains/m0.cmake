# nRF51: qemu-system-arm -M microbit
set(PREFIX arm-none-eabi-)
set(CPU_FLAGS "-mcpu=cortex-m0 -mthumb")
set(BOARD_CPU cortex_m)
set(BOARD_PORT nrf51)
set(BOARD_DEFINITIONS UART_IRQ=2)
include(${CMAKE_CURRENT_LIST_DIR}/bare.cmake)
