# The target ransac_pose_cargo, which leaves both libraries in library_dir.

find_program(RANSAC_POSE_CARGO cargo PATHS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" NO_CMAKE_FIND_ROOT_PATH)
if(NOT RANSAC_POSE_CARGO)
    message(FATAL_ERROR "Building ransac_pose needs cargo. Install Rust, or set RANSAC_POSE_CARGO to cargo's path.")
endif()
if(CMAKE_CROSSCOMPILING AND NOT RANSAC_POSE_RUST_TARGET)
    message(FATAL_ERROR "To cross-compile ransac_pose, set RANSAC_POSE_RUST_TARGET, as to aarch64-unknown-linux-gnu.")
endif()
if(WIN32)
    message(FATAL_ERROR "This project does not know Windows' libraries. Use: cargo build --release -p ransac-pose-c")
endif()

# Raised only by a release that breaks compiled callers. Adding functions, or fields at the end, does not.
set(abi_version 0)

set(static_name libransac_pose.a)
if(APPLE)
    set(link_name libransac_pose.dylib)
    set(shared_name libransac_pose.${abi_version}.dylib)
    set(naming_flag "-Wl,-install_name,@rpath/${shared_name}")
else()
    set(link_name libransac_pose.so)
    set(shared_name libransac_pose.so.${abi_version})
    set(naming_flag "-Wl,-soname,${shared_name}")
endif()
# What Rust's standard library needs.
set(system_libraries m ${CMAKE_DL_LIBS})
if(NOT ANDROID)
    list(APPEND system_libraries pthread)
endif()

set(target_dir "${PROJECT_BINARY_DIR}/cargo")
if(IS_ABSOLUTE "$ENV{CARGO_TARGET_DIR}")
    set(target_dir "$ENV{CARGO_TARGET_DIR}")
endif()
# Optimised whatever the build type, since the vector kernels are unusable without inlining.
set(cargo_options --release --locked --manifest-path "${PROJECT_SOURCE_DIR}/Cargo.toml" --target-dir "${target_dir}")
set(rustc_options -C "link-arg=${naming_flag}")
if(RANSAC_POSE_RUST_TARGET)
    list(APPEND cargo_options --target ${RANSAC_POSE_RUST_TARGET})
    list(APPEND rustc_options -C "linker=${CMAKE_C_COMPILER}")
    if(CMAKE_C_COMPILER_TARGET)
        list(APPEND rustc_options -C "link-arg=--target=${CMAKE_C_COMPILER_TARGET}")
    endif()
endif()
set(cargo_output "${target_dir}/${RANSAC_POSE_RUST_TARGET}/release")
set(library_dir "${PROJECT_BINARY_DIR}/lib")
file(MAKE_DIRECTORY "${library_dir}")

# It runs in every build, since only cargo knows what is out of date.
add_custom_target(ransac_pose_cargo ALL
    COMMAND "${RANSAC_POSE_CARGO}" rustc --lib ${cargo_options} -- ${rustc_options}
    COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${cargo_output}/${static_name}" "${library_dir}/${static_name}"
    COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${cargo_output}/${link_name}" "${library_dir}/${shared_name}"
    BYPRODUCTS "${library_dir}/${static_name}" "${library_dir}/${shared_name}"
    WORKING_DIRECTORY "${workspace}"
    COMMENT "Building ransac_pose with cargo"
    USES_TERMINAL VERBATIM)
