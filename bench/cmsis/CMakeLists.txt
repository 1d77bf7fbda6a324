# pyedge's runner and the CMSIS-DSP pipelines, with one compiler and the same flags.
cmake_minimum_required(VERSION 3.18)
project(pyedge_bench C)
add_subdirectory(../../board board)
if(NOT BOARD_CPU STREQUAL cortex_m)
    return()
endif()

set(source ${CMSIS_DSP}/Source)
set(basic dot_prod_f32 dot_prod_q15 abs_q15 add_f32 add_q15 scale_q15)
list(TRANSFORM basic REPLACE ".+" "${source}/BasicMathFunctions/arm_\\0.c")
add_library(dsp STATIC ${basic} ${source}/StatisticsFunctions/arm_mean_q15.c
    ${source}/DistanceFunctions/arm_cityblock_distance_f32.c)
target_include_directories(dsp PUBLIC . ${CMSIS_DSP}/Include ${CMSIS_DSP}/PrivateInclude)
target_compile_definitions(dsp PUBLIC ARM_MATH_LOOPUNROLL)
target_compile_options(dsp PUBLIC -fbuiltin -fno-math-errno -flax-vector-conversions -w)

function(add_peer name program)
    add_bare_program(${name} 2048 ${program} ${BOARD_DIR}/runner/io_semihost.c)
    target_include_directories(${name} PRIVATE ${BOARD_DIR}/runner)
    target_compile_definitions(${name} PRIVATE ${ARGN})
    target_link_libraries(${name} dsp m c_nano)
endfunction()

function(add_decoder name program filter)
    add_peer(${name} ${program} BIQUAD=arm_biquad_cascade_${filter} ${ARGN})
    target_sources(${name} PRIVATE ${source}/FilteringFunctions/arm_biquad_cascade_${filter}.c)
endfunction()

add_decoder(each_q31 pipeline.c df1_q31)
add_decoder(each_fast_q31 pipeline.c df1_fast_q31)
add_decoder(each_f32 pipeline.c df2T_f32 FLOAT)
add_decoder(once_q31 once.c df1_q31)
add_decoder(once_own_dot once.c df1_q31 OWN_DOT)
add_decoder(once_f32 once.c df2T_f32 FLOAT_FILTER)

add_peer(sound_q15 sound.c)
add_peer(sound_f32 sound.c FLOAT)
add_peer(sound_one_band sound.c ONE_BAND)

function(add_transform kind)
    add_peer(transform_${kind} transform.c KIND_${kind})
    list(TRANSFORM ARGN REPLACE ".+" "${source}/TransformFunctions/arm_\\0.c")
    target_sources(transform_${kind} PRIVATE ${ARGN} ${source}/CommonTables/arm_common_tables.c
        ${source}/CommonTables/arm_const_structs.c)
    target_include_directories(transform_${kind} PRIVATE ${BOARD_DIR}/../core_c/src)
    target_link_libraries(transform_${kind} pyedge_core)
endfunction()

add_transform(ours)
add_transform(q15 cfft_q15 cfft_radix4_q15 bitreversal bitreversal2)
add_transform(q31 cfft_q31 cfft_radix4_q31 bitreversal bitreversal2)
add_transform(f32 cfft_f32 cfft_radix8_f32 bitreversal2)
