// Who owns a result, and what is an exception.

#include <ransac_pose.hpp>

#include "../c/scene.h"
#include "throws.hpp"

namespace rp = ransac_pose;

static const scene plain = make_scene();

static rp::Problem first(std::size_t count) {
    return {{plain.pixels[0], count}, {plain.points[0], count}, rp::Camera(PINHOLE)};
}

static void a_copy_outlives_its_estimator_and_a_reference_follows_it() {
    std::optional<rp::Estimator> estimator(std::in_place);
    const rp::Result& latest = estimator->estimate(first(8));
    const rp::Result kept = latest;
    CHECK(kept->errors == latest->errors && kept->errors.data() != latest->errors.data());
    {
        rp::Estimator moved = std::move(*estimator);
        CHECK(moved.estimate(first(MATCHES)) && latest->inliers.size() == MATCHES && kept->inliers != latest->inliers);
        THROWS(std::invalid_argument, "moved from", estimator->estimate(first(8)));
    }
    CHECK(kept->num_inliers() == 8 && kept->errors[7] < 1e-3 && kept.message().empty());
}

static void a_refusal_is_no_exception_until_it_is_read_as_an_estimate() {
    rp::Options options;
    options.max_false_alarms = 1e-300;
    rp::Estimator estimator(options);
    const rp::Result few = estimator.estimate(first(2)), unproven = estimator.estimate(first(6));
    CHECK(!few && few.refusal() == rp::Refusal::TooFewMatches && !few.best() && !few.message().empty());
    CHECK(!unproven && unproven.refusal() == rp::Refusal::Chance && unproven.best()->num_inliers() == 6);
    THROWS(rp::NoPose, "chance", unproven->iterations);
}

static void a_wrong_call_leaves_no_stale_result_and_the_old_options() {
    rp::Options options;
    options.max_error = 1e6;
    options.max_false_alarms = 1e-300;
    rp::Estimator estimator;
    const rp::Result& latest = estimator.estimate(first(6));
    THROWS(std::invalid_argument, "rows", estimator.estimate({plain.pixels, {}, rp::Camera(PINHOLE)}));
    CHECK(!latest && !latest.best());
    options.loss_scale = -1;
    THROWS(std::invalid_argument, "loss_scale", estimator.set_options(options));
    CHECK(!estimator.options().max_error && estimator.estimate(first(6)));
}

static void a_callback_may_cancel_or_throw() {
    rp::Options options;
    options.min_iterations = 200;
    options.cancel_when = [] { return true; };
    rp::Estimator estimator(options);
    CHECK(estimator.estimate(first(MATCHES)).refusal() == rp::Refusal::Cancelled);

    bool is_angry = true;
    options.cancel_when = [&] { return is_angry ? throw std::range_error("stop") : false; };
    estimator.set_options(options);
    THROWS(std::range_error, "stop", estimator.estimate(first(MATCHES)));
    is_angry = false;
    CHECK(estimator.estimate(first(MATCHES))->iterations >= 200);
}

int main() {
    a_copy_outlives_its_estimator_and_a_reference_follows_it();
    a_refusal_is_no_exception_until_it_is_read_as_an_estimate();
    a_wrong_call_leaves_no_stale_result_and_the_old_options();
    a_callback_may_cancel_or_throw();
}
