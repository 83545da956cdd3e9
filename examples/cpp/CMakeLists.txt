# A project of its own, which needs only the installed package. docs/c.md has the commands.
cmake_minimum_required(VERSION 3.18...3.31)
project(locate LANGUAGES CXX)

find_package(ransac_pose REQUIRED)

add_executable(locate locate.cpp)
target_link_libraries(locate PRIVATE ransac_pose::ransac_pose)

enable_testing()
add_test(NAME locate COMMAND locate "${CMAKE_CURRENT_SOURCE_DIR}/matches.csv")
