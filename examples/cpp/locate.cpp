// A pose from real matches, many of them wrong, against the measured truth.

#include <cmath>
#include <cstdio>
#include <fstream>
#include <ransac_pose.hpp>
#include <string>
#include <vector>

namespace rp = ransac_pose;

// The library reads these structs where they lie. Eigen's or OpenCV's points would do as well.
struct Match {
    float pixel[2];
    double point[3];
    float score;
};

static std::vector<Match> read_matches(const char* path) {
    std::vector<Match> matches;
    std::ifstream file(path);
    for (std::string line; std::getline(file, line);) {
        Match match;
        auto& [pixel, point, score] = match;
        const int cells =
            std::sscanf(line.c_str(), "%f,%f,%lf,%lf,%lf,%f", pixel, pixel + 1, point, point + 1, point + 2, &score);
        if (cells == 6) matches.push_back(match);
    }
    return matches;
}

int main(int argc, char** argv) {
    const std::vector<Match> matches = read_matches(argc > 1 ? argv[1] : "matches.csv");
    if (matches.empty()) {
        std::fprintf(stderr, "no matches were read; give the path of matches.csv\n");
        return 1;
    }
    const rp::Camera camera("SIMPLE_PINHOLE 741 500 994.978 342.279 254.877");
    rp::Problem problem(rp::field(matches, &Match::pixel), rp::field(matches, &Match::point), camera);
    problem.scores(rp::field(matches, &Match::score));

    rp::Options options;
    options.max_error = 4;
    rp::Estimator estimator(options);
    const rp::Result& found = estimator.estimate(problem);
    if (!found) {
        std::fprintf(stderr, "%s\n", found.message().c_str());
        return 1;
    }

    const rp::Vector3 center = found->camera_from_world.center();
    const double millimetres = std::hypot(center[0] - 193.001, center[1], center[2]);
    std::printf("centre:  %.1f %.1f %.1f mm\n", center[0], center[1], center[2]);
    std::printf("error:   %.1f mm\n", millimetres);
    std::printf("inliers: %zu of %zu\n", found->num_inliers(), matches.size());
    return millimetres < 10 ? 0 : 1;
}
