// Assertions for the C and C++ tests, which NDEBUG does not remove.

#ifndef CHECK_H
#define CHECK_H

#include <ransac_pose.h>
#include <stdio.h>
#include <stdlib.h>

static inline void check_at(bool holds, const char *what, const char *file, int line) {
    if (holds) return;
    fprintf(stderr, "%s:%d: failed: %s\nthe last message: %s\n", file, line, what, rp_last_message());
    exit(1);
}

#define CHECK(...) check_at(!!(__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)
#define OK(call) CHECK((call) == RP_OK)
#define INVALID(call, words) CHECK((call) == RP_INVALID_INPUT && strstr(rp_last_message(), words))

#endif
