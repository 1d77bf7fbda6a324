# MPS3 AN547: qemu-system-arm -M mps3-an547
set(PREFIX arm-none-eabi-)
set(CPU_FLAGS "-mcpu=cortex-m55 -mthumb -mfloat-abi=hard")
set(BOARD_CPU cortex_m)
set(BOARD_PORT mps2)
set(BOARD_DEFINITIONS UART_IRQ=33 MPS3 [[BOARD_NAME="mps3-an547"]])
include(${CMAKE_CURRENT_LIST_DIR}/bare.cmake)
