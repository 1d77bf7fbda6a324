# In your project: add_subdirectory(this folder), then link the target `pyedge`.
cmake_minimum_required(VERSION 3.18)
project(pyedge C)

option(PYEDGE_SPECIALISED "Compile the core for this model's shape alone" OFF)

file(GLOB sources CONFIGURE_DEPENDS src/*.c)
add_library(pyedge STATIC ${sources})
target_include_directories(pyedge PUBLIC include)
target_compile_features(pyedge PUBLIC c_std_99)
if(MSVC) # which has no mode for C99, so C11 is the nearest
    target_compile_features(pyedge PRIVATE c_std_11)
endif()
target_compile_definitions(pyedge PUBLIC $<$<BOOL:${PYEDGE_SPECIALISED}>:PYEDGE_SPECIALISED>)

if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR AND NOT CMAKE_CROSSCOMPILING)
    foreach(program selftest example engine_example)
        add_executable(${program} ${program}.c)
        target_link_libraries(${program} pyedge)
        target_compile_definitions(${program} PRIVATE $<$<BOOL:${MSVC}>:_CRT_SECURE_NO_WARNINGS>)
    endforeach()
    enable_testing()
    add_test(NAME selftest COMMAND selftest)
endif()
