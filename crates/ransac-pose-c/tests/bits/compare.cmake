# Fails unless all `programs` print the same estimate of `matches`.

foreach(program IN LISTS programs)
    execute_process(COMMAND "${program}" "${matches}" OUTPUT_VARIABLE printed RESULT_VARIABLE status)
    if(NOT status EQUAL 0 OR NOT printed MATCHES "[0-9][0-9]+ inliers")
        message(FATAL_ERROR "${program} gave no estimate: ${status}")
    endif()
    if(DEFINED expected AND NOT printed STREQUAL expected)
        message(FATAL_ERROR "${program} prints other bits than Rust does")
    endif()
    set(expected "${printed}")
endforeach()
