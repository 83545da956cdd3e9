find_package(Eigen3 REQUIRED NO_MODULE)
# Not by its package file, which comes only with all of OpenCV.
find_path(OPENCV_INCLUDE opencv2/core.hpp PATH_SUFFIXES opencv4 REQUIRED)
find_library(OPENCV_CORE opencv_core REQUIRED)
find_program(VALGRIND valgrind REQUIRED)

set(CMAKE_C_STANDARD 99)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_EXTENSIONS OFF)
# Our headers would otherwise count as the system's, whose warnings are hidden.
set(CMAKE_NO_SYSTEM_FROM_IMPORTED ON)
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wsign-conversion -Wcast-qual -Wundef -Werror
    $<$<COMPILE_LANGUAGE:C>:-Wstrict-prototypes> $<$<COMPILE_LANGUAGE:CXX>:-Wold-style-cast>)
include_directories(SYSTEM ${EIGEN3_INCLUDE_DIRS} "${OPENCV_INCLUDE}")

function(add_program name source)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE ransac_pose::shared m)
endfunction()

foreach(source c/calls.c c/layouts.c c/bad_arguments.c cpp/calls.cpp cpp/results.cpp)
    string(REGEX REPLACE "(.*)/(.*)\\..*" "\\1_\\2" name ${source})
    add_program(${name} ${source})
    add_test(NAME ${name} COMMAND "${VALGRIND}" --quiet --error-exitcode=1 --leak-check=full $<TARGET_FILE:${name}>)
endforeach()
target_compile_definitions(c_calls PRIVATE VERSION="${PROJECT_VERSION}")

add_program(cpp_point_types cpp/point_types.cpp)
target_link_libraries(cpp_point_types PRIVATE "${OPENCV_CORE}")
add_test(NAME cpp_point_types COMMAND cpp_point_types)

add_program(bits_c bits/bits.c)
add_program(bits_cpp bits/bits.cpp)
add_custom_target(bits_rust ALL
    COMMAND "${RANSAC_POSE_CARGO}" build --example bits ${cargo_options}
    WORKING_DIRECTORY "${workspace}"
    DEPENDS ransac_pose_cargo
    USES_TERMINAL VERBATIM)
add_test(NAME same_bits COMMAND "${CMAKE_COMMAND}"
    "-Dprograms=${cargo_output}/examples/bits;$<TARGET_FILE:bits_c>;$<TARGET_FILE:bits_cpp>"
    "-Dmatches=${workspace}/examples/data/motorcycle.csv"
    -P "${CMAKE_CURRENT_SOURCE_DIR}/bits/compare.cmake")

add_program(call_bench ../benches/call.cpp)
target_compile_options(call_bench PRIVATE -O2)
