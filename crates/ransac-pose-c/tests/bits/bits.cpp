// Prints what bits.rs does.

#include <cinttypes>
#include <cstdio>
#include <fstream>
#include <ransac_pose.hpp>

namespace rp = ransac_pose;

template <class Numbers> static void print_bits(const Numbers& numbers) {
    for (const double& number : numbers) {
        std::uint64_t bits;
        std::memcpy(&bits, &number, sizeof bits);
        std::printf("%016" PRIx64 "\n", bits);
    }
}

int main(int argc, char** argv) {
    std::vector<std::array<double, 2>> pixels;
    std::vector<std::array<double, 3>> points;
    std::ifstream file(argv[argc - 1]);
    for (std::string line; std::getline(file, line);) {
        double u, v, x, y, z;
        if (std::sscanf(line.c_str(), "%lf,%lf,%lf,%lf,%lf", &u, &v, &x, &y, &z) != 5) continue;
        pixels.push_back({u, v});
        points.push_back({x, y, z});
    }
    const rp::Camera camera("SIMPLE_PINHOLE 741 500 994.978 342.279 254.877");
    rp::Options options;
    options.max_error = 4;
    options.seed = 7;
    options.loss = rp::Loss::Huber;
    const rp::Estimate found = rp::estimate_absolute_pose(pixels, points, camera, options).value();

    for (const auto& row : found.camera_from_world.rotation) print_bits(row);
    print_bits(found.camera_from_world.translation);
    for (const auto& row : found.covariance) print_bits(row);
    print_bits(found.errors);
    print_bits(std::array{found.log10_false_alarms});
    for (const bool inlier : found.inliers) std::printf("%d", inlier);
    std::printf("\n%zu inliers, %zu iterations\n", found.num_inliers(), found.iterations);
}
