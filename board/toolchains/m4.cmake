# MPS2 AN386: qemu-system-arm -M mps2-an386
set(PREFIX arm-none-eabi-)
set(CPU_FLAGS "-mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=hard")
set(BOARD_CPU cortex_m)
set(BOARD_PORT mps2)
set(BOARD_DEFINITIONS UART_IRQ=0 [[BOARD_NAME="mps2-an386"]])
include(${CMAKE_CURRENT_LIST_DIR}/bare.cmake)
