// An assertion that a call throws.

#ifndef THROWS_HPP
#define THROWS_HPP

#include <cstring>

#include "../c/check.h"

template <class Exception, class Call> bool throws(const char* words, Call call) {
    try {
        call();
    } catch (const Exception& error) {
        return std::strstr(error.what(), words) != nullptr;
    }
    return false;
}

#define THROWS(Exception, words, ...) CHECK(throws<Exception>(words, [&] { static_cast<void>(__VA_ARGS__); }))

#endif
