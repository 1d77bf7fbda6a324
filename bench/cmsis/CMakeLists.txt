# pyedge's runner and the CMSIS-DSP pipelines, with one compiler and the same flags.
cmake_minimum_required(VERSION 3.18)
project(pyedge_bench C)
add_subdirectory(../../board board)
if(NOT BOARD_CPU STREQUAL cortex_m)
    return()
endif()

set(source ${CMSIS_DSP}/Source)
add_library(dot STATIC
    ${source}/BasicMathFunctions/arm_dot_prod_f32.c ${source}/BasicMathFunctions/arm_dot_prod_q15.c)
target_include_directories(dot PUBLIC . ${CMSIS_DSP}/Include ${CMSIS_DSP}/PrivateInclude)
target_compile_definitions(dot PUBLIC ARM_MATH_LOOPUNROLL)
target_compile_options(dot PUBLIC -fbuiltin -fno-math-errno -flax-vector-conversions -w)

function(add_peer name filter)
    add_bare_program(${name} 2048 pipeline.c ${BOARD_DIR}/runner/io_semihost.c
        ${source}/FilteringFunctions/arm_biquad_cascade_${filter}.c)
    target_include_directories(${name} PRIVATE ${BOARD_DIR}/runner)
    target_compile_definitions(${name} PRIVATE BIQUAD=arm_biquad_cascade_${filter} ${ARGN})
    target_link_libraries(${name} dot m c_nano)
endfunction()

# AUTOVECTORIZE selects the scalar filters, which can beat Helium's on blocks this short.
# The dot products use Helium either way. CMSIS-DSP has no Helium f32 filter under GCC.
add_peer(q31 df1_q31 ARM_MATH_AUTOVECTORIZE)
add_peer(fast_q31 df1_fast_q31 ARM_MATH_AUTOVECTORIZE)
add_peer(f32 df2T_f32 ARM_MATH_AUTOVECTORIZE FLOAT)
if(CPU_FLAGS MATCHES cortex-m55)
    add_peer(helium_q31 df1_q31)
endif()
