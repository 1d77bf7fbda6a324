# MPS2 AN385: qemu-system-arm -M mps2-an385
set(PREFIX arm-none-eabi-)
set(CPU_FLAGS "-mcpu=cortex-m3 -mthumb")
set(BOARD_CPU cortex_m)
set(BOARD_PORT mps2)
set(BOARD_DEFINITIONS UART_IRQ=0 [[BOARD_NAME="mps2-an385"]])
include(${CMAKE_CURRENT_LIST_DIR}/bare.cmake)
