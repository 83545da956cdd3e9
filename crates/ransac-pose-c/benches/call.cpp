// The time of a call from C++, which may be at most 1 us over that of call.rs. RANSAC_POSE_TESTS builds it.

#include <cstdio>
#include <ransac_pose.hpp>

namespace rp = ransac_pose;

// The least time is the one that other work disturbed least.
template <class Call> static double fastest(Call call) {
    std::chrono::duration<double, std::micro> least = std::chrono::hours(1);
    for (int round = 0; round < 2000; ++round) {
        const auto start = std::chrono::steady_clock::now();
        for (int repeat = 0; repeat < 4; ++repeat) call();
        least = std::min<decltype(least)>(least, std::chrono::steady_clock::now() - start);
    }
    return least.count() / 4;
}

int main() {
    const rp::Camera camera("SIMPLE_PINHOLE 640 480 500 320 240");
    rp::Estimator estimator;
    for (const int count : {0, 8, 100, 1000}) {
        const auto spread = [](int row, int step) { return row * row * step % 101 / 50.0 - 1; };
        std::vector<std::array<double, 2>> pixels;
        std::vector<std::array<double, 3>> points;
        for (int row = 0; row < count; ++row) {
            const double x = spread(row, 7), y = spread(row + 9, 31), z = 4 + static_cast<double>(row) / count;
            points.push_back({x, y, z});
            pixels.push_back({320 + 500 * x / z + spread(row, 53), 240 + 500 * y / z + spread(row + 5, 17)});
        }
        const double robust = fastest([&] { return estimator.estimate({pixels, points, camera}).has_value(); });
        const double trusted = fastest([&] { return estimator.solve_pnp({pixels, points, camera}).has_value(); });
        std::printf("%5d matches: estimate %8.3f us, solve_pnp %8.3f us\n", count, robust, trusted);
    }
}
