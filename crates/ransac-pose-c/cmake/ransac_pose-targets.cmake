# The same targets for the build tree and the installed one:
#
#   ransac_pose::static, ransac_pose::shared
#   ransac_pose::ransac_pose    the static one, or the shared one under BUILD_SHARED_LIBS
function(ransac_pose_add_targets)
    cmake_parse_arguments(PARSE_ARGV 0 arg GLOBAL "INCLUDE;STATIC;SHARED" SYSTEM_LIBRARIES)
    set(scope "")
    if(arg_GLOBAL)
        set(scope GLOBAL)
    endif()

    add_library(ransac_pose::static STATIC IMPORTED ${scope})
    set_target_properties(ransac_pose::static PROPERTIES
        IMPORTED_LOCATION "${arg_STATIC}" INTERFACE_LINK_LIBRARIES "${arg_SYSTEM_LIBRARIES}")

    add_library(ransac_pose::shared SHARED IMPORTED ${scope})
    get_filename_component(soname "${arg_SHARED}" NAME)
    if(APPLE)
        set(soname "@rpath/${soname}")
    endif()
    set_target_properties(ransac_pose::shared PROPERTIES IMPORTED_LOCATION "${arg_SHARED}" IMPORTED_SONAME "${soname}")

    set_target_properties(ransac_pose::static ransac_pose::shared PROPERTIES
        INTERFACE_INCLUDE_DIRECTORIES "${arg_INCLUDE}")
    # A project in C alone cannot be asked for a feature of C++.
    get_property(languages GLOBAL PROPERTY ENABLED_LANGUAGES)
    if("CXX" IN_LIST languages)
        set_target_properties(ransac_pose::static ransac_pose::shared PROPERTIES INTERFACE_COMPILE_FEATURES cxx_std_17)
    endif()

    add_library(ransac_pose::ransac_pose INTERFACE IMPORTED ${scope})
    if(BUILD_SHARED_LIBS)
        set_target_properties(ransac_pose::ransac_pose PROPERTIES INTERFACE_LINK_LIBRARIES ransac_pose::shared)
    else()
        set_target_properties(ransac_pose::ransac_pose PROPERTIES INTERFACE_LINK_LIBRARIES ransac_pose::static)
    endif()
endfunction()
