// Each call and each hint reaches the library, and its result comes back whole.

#include "scene.h"

static rp_estimator *estimator;
static rp_camera *camera;
static const rp_estimate *found;
static scene plain;

static void the_robust_call_finds_the_pose_and_its_inliers(void) {
    const rp_problem problem = problem_of(&plain, MATCHES, camera);
    OK(rp_estimate_pose(estimator, &problem, &found));
    CHECK(is_near(&found->camera_from_world, &TRUTH) && found->struct_size == sizeof *found);
    CHECK(found->num_matches == MATCHES && rp_num_inliers(found) == RIGHT && found->num_lines == 0);
    for (int row = 0; row < MATCHES; ++row) {
        CHECK(found->inliers[row] == (row < RIGHT) && (found->errors[row] < 1e-3) == (row < RIGHT));
    }
    CHECK(!found->alternative && !found->camera && found->log10_false_alarms < -2 && found->iterations > 0);
    CHECK(found->stop_reason == RP_STOP_CONFIDENT || found->stop_reason == RP_STOP_EXHAUSTED);
    CHECK(rp_estimate_at(estimator, 0) == found && !rp_estimate_at(estimator, 1));
    CHECK(rp_last_refusal(estimator) == RP_REFUSAL_NONE && !rp_refused_estimate(estimator));
}

static void the_next_problem_may_use_the_last_pose_and_camera(void) {
    rp_camera *wrong;
    OK(rp_camera_parse("SIMPLE_PINHOLE 640 480 900 320 240", &wrong));
    rp_problem problem = problem_of(&plain, RIGHT, wrong);
    OK(rp_set_estimate_focal(estimator, true));
    OK(rp_estimate_pose(estimator, &problem, &found));
    rp_camera_free(wrong);
    problem.camera = found->camera;
    problem.initial_pose = &found->camera_from_world;
    OK(rp_refine_pose(estimator, &problem, &found));
    rp_camera_description described;
    OK(rp_camera_describe(found->camera, &described));
    CHECK(fabs(described.params[0] - 500) < 0.1 && found->stop_reason == RP_STOP_NO_SEARCH);
}

static void known_noise_scales_the_covariance_of_trusted_matches(void) {
    const rp_problem problem = problem_of(&plain, RIGHT, camera);
    OK(rp_set_pixel_noise(estimator, 1));
    OK(rp_solve_pnp(estimator, &problem, &found));
    const double variance = found->covariance[5][5];
    OK(rp_set_pixel_noise(estimator, 2));
    OK(rp_solve_pnp(estimator, &problem, &found));
    CHECK(is_near(&found->camera_from_world, &TRUTH) && fabs(found->covariance[5][5] / variance - 4) < 0.01);
}

static void several_objects_are_found(void) {
    const scene two = make_two_objects();
    const rp_problem problem = problem_of(&two, MATCHES, camera);
    size_t count;
    OK(rp_estimate_poses(estimator, &problem, SIZE_MAX, &count));
    CHECK(count == 2 && !rp_estimate_at(estimator, 2));
    CHECK(is_near(&rp_estimate_at(estimator, 0)->camera_from_world, &TRUTH));
    CHECK(is_near(&rp_estimate_at(estimator, 1)->camera_from_world, &OTHER));
    OK(rp_estimate_poses(estimator, &problem, 1, &count));
    CHECK(count == 1);
}

static void a_rig_takes_indices_of_either_width(void) {
    const scene seen = make_rig_scene();
    const rp_rig_camera rig[] = {{camera, IDENTITY}, {camera, OTHER}};
    int32_t narrow[MATCHES];
    uint64_t wide[MATCHES];
    for (int row = 0; row < MATCHES; ++row) wide[row] = (uint64_t)(narrow[row] = row % 2);
    const rp_array indices[] = {{narrow, MATCHES, 0, RP_INT32}, {wide, MATCHES, 0, RP_INT64}};
    rp_problem problem = problem_of(&seen, MATCHES, NULL);
    problem.rig = rig;
    problem.num_rig_cameras = 2;
    for (int width = 0; width < 2; ++width) {
        problem.camera_indices = indices[width];
        OK(rp_estimate_pose(estimator, &problem, &found));
        CHECK(is_near(&found->camera_from_world, &TRUTH) && rp_num_inliers(found) == RIGHT);
    }
}

static void bearings_need_no_camera(void) {
    rp_problem problem = rp_empty_problem();
    problem.bearings = rp_doubles(plain.bearings[0], MATCHES, 0);
    problem.points3d = rp_doubles(plain.points[0], MATCHES, 0);
    OK(rp_set_max_error(estimator, 0.01));
    OK(rp_estimate_pose(estimator, &problem, &found));
    CHECK(is_near(&found->camera_from_world, &TRUTH));
}

static void lines_need_no_points(void) {
    rp_problem problem = rp_empty_problem();
    problem.camera = camera;
    problem.segments2d = rp_doubles(plain.segments2d[0], LINES, 0);
    problem.segments3d = rp_doubles(plain.segments3d[0], LINES, 0);
    OK(rp_estimate_pose(estimator, &problem, &found));
    CHECK(is_near(&found->camera_from_world, &TRUTH) && found->num_matches == 0 && found->num_lines == LINES);
    CHECK(found->line_inliers[LINES - 1] && found->line_errors[LINES - 1] < 1e-3);
}

static void weights_choose_between_objects(void) {
    const scene two = make_two_objects();
    float weights[MATCHES];
    for (int row = 0; row < MATCHES; ++row) weights[row] = row >= MATCHES - 10;
    rp_problem problem = problem_of(&two, MATCHES, camera);
    problem.weights = problem.scores = rp_floats(weights, MATCHES, 0);
    // Which is an error without scores.
    OK(rp_set_sampling(estimator, RP_SAMPLING_PROSAC));
    OK(rp_estimate_pose(estimator, &problem, &found));
    CHECK(is_near(&found->camera_from_world, &OTHER));
}

static void fixed_gravity_chooses_between_objects(void) {
    const scene two = make_two_objects();
    const rp_gravity gravity = {{0.8, 0, 0.6}, {0, 0, 1}, 0, true};
    rp_problem problem = problem_of(&two, MATCHES, camera);
    problem.gravity = &gravity;
    OK(rp_estimate_pose(estimator, &problem, &found));
    CHECK(is_near(&found->camera_from_world, &OTHER));
}

static void priors_narrow_the_covariance(void) {
    rp_position_prior position = {{0}, {{1e-8, 0, 0}, {0, 1e-8, 0}, {0, 0, 1e-8}}};
    OK(rp_pose_center(&TRUTH, position.center));
    rp_pose_prior orientation = {TRUTH, {{0}}};
    for (int axis = 0; axis < 6; ++axis) orientation.covariance[axis][axis] = axis < 3 ? 1e-10 : INFINITY;
    rp_problem problem = problem_of(&plain, RIGHT, camera);
    OK(rp_set_pixel_noise(estimator, 1));
    OK(rp_solve_pnp(estimator, &problem, &found));
    CHECK(found->covariance[0][0] > 1e-8 && found->covariance[3][3] > 1e-6);
    problem.position_prior = &position;
    OK(rp_solve_pnp(estimator, &problem, &found));
    CHECK(is_near(&found->camera_from_world, &TRUTH) && found->covariance[3][3] < 2e-8);
    problem.position_prior = NULL;
    problem.pose_prior = &orientation;
    OK(rp_solve_pnp(estimator, &problem, &found));
    CHECK(is_near(&found->camera_from_world, &TRUTH) && found->covariance[0][0] < 2e-10);
}

static void a_refusal_has_a_reason_and_may_have_an_estimate(void) {
    rp_problem problem = problem_of(&plain, 2, camera);
    CHECK(rp_estimate_pose(estimator, &problem, &found) == RP_NO_POSE && !found && !rp_refused_estimate(estimator));
    CHECK(rp_last_refusal(estimator) == RP_REFUSAL_TOO_FEW_MATCHES && strstr(rp_last_message(), "too few"));

    problem = problem_of(&plain, 6, camera);
    OK(rp_set_max_false_alarms(estimator, 1e-300));
    CHECK(rp_estimate_pose(estimator, &problem, &found) == RP_NO_POSE && !rp_estimate_at(estimator, 0));
    CHECK(rp_last_refusal(estimator) == RP_REFUSAL_CHANCE && rp_num_inliers(rp_refused_estimate(estimator)) == 6);
}

static bool count_and_cancel(void *calls) { return ++*(int *)calls > 0; }

static void a_search_ends_by_callback_clock_or_cap(void) {
    const rp_problem problem = problem_of(&plain, MATCHES, camera);
    int calls = 0;
    OK(rp_set_min_iterations(estimator, 1000));
    OK(rp_set_cancel(estimator, count_and_cancel, &calls));
    CHECK(rp_estimate_pose(estimator, &problem, &found) == RP_CANCELLED && calls > 0 && !found);
    OK(rp_set_cancel(estimator, NULL, NULL));
    OK(rp_set_time_limit(estimator, 0));
    OK(rp_estimate_pose(estimator, &problem, &found));
    CHECK(found->iterations < 1000);
    OK(rp_set_time_limit(estimator, INFINITY));
    OK(rp_set_min_iterations(estimator, 0));
    OK(rp_set_confidence(estimator, 1));
    OK(rp_set_max_iterations(estimator, 64));
    OK(rp_estimate_pose(estimator, &problem, &found));
    CHECK(found->stop_reason == RP_STOP_MAX_ITERATIONS);
}

static void a_camera_is_made_read_and_used(void) {
    const double matrix[] = {500, 0, 320, 0, 510, 240, 0, 0, 1}, distortion[] = {-0.2, 0.05, 0.001, 0};
    rp_camera *lens, *twin;
    rp_camera_description described;
    OK(rp_camera_from_opencv(matrix, distortion, 4, &lens));
    OK(rp_camera_describe(lens, &described));
    CHECK(!strcmp(described.model, "OPENCV") && described.num_params == 8 && described.params[1] == 510);
    OK(rp_camera_new(described.model, 640, 480, described.params, described.num_params, &twin));
    OK(rp_camera_describe(twin, &described));
    CHECK(described.width == 640 && described.height == 480);

    const double point[] = {2. / 7, 3. / 7, 6. / 7}, behind[] = {0, 0, -1}, nowhere[] = {NAN, 0};
    double pixel[2], ray[3];
    OK(rp_camera_project(lens, point, pixel));
    OK(rp_camera_unproject(twin, pixel, ray));
    CHECK(fabs(ray[0] - point[0]) + fabs(ray[1] - point[1]) + fabs(ray[2] - point[2]) < 1e-9);
    CHECK(rp_camera_project(lens, behind, pixel) == RP_NOT_SEEN);
    CHECK(rp_camera_unproject(lens, nowhere, ray) == RP_NOT_SEEN);
    rp_camera_free(lens);
    rp_camera_free(twin);
}

static void p3p_gives_the_same_poses_alone_and_in_a_batch(void) {
    enum { COUNT = 37 };
    rp_p3p_problem problems[COUNT];
    rp_p3p_solutions batch[COUNT], alone;
    for (int index = 0; index < COUNT; ++index) {
        memcpy(problems[index].bearings, plain.bearings + index % 17, sizeof problems->bearings);
        memcpy(problems[index].points, plain.points + index % 17, sizeof problems->points);
    }
    OK(rp_p3p_batch(problems, COUNT, batch));
    for (int index = 0; index < COUNT; ++index) {
        OK(rp_p3p(problems + index, &alone));
        int right = 0;
        for (size_t pose = 0; pose < alone.count; ++pose) right += is_near(alone.camera_from_world + pose, &TRUTH);
        CHECK(right == 1 && !memcmp(&alone, batch + index, sizeof alone));
    }
    problems->points[0][0] = NAN;
    OK(rp_p3p(problems, &alone));
    CHECK(alone.count == 0);
}

static void a_pose_gives_its_centre_and_quaternion(void) {
    double center[3], wxyz[4];
    OK(rp_pose_center(&OTHER, center));
    OK(rp_pose_quaternion(&OTHER, wxyz));
    CHECK(fabs(center[0] - 1.4) + fabs(center[1] + 0.5) + fabs(center[2] - 0.2) < 1e-12);
    CHECK(fabs(wxyz[0] - sqrt(0.8)) + fabs(wxyz[1]) + fabs(wxyz[2] - sqrt(0.2)) + fabs(wxyz[3]) < 1e-12);
}

int main(void) {
    void (*const tests[])(void) = {
        the_robust_call_finds_the_pose_and_its_inliers,
        the_next_problem_may_use_the_last_pose_and_camera,
        known_noise_scales_the_covariance_of_trusted_matches,
        several_objects_are_found,
        a_rig_takes_indices_of_either_width,
        bearings_need_no_camera,
        lines_need_no_points,
        weights_choose_between_objects,
        fixed_gravity_chooses_between_objects,
        priors_narrow_the_covariance,
        a_refusal_has_a_reason_and_may_have_an_estimate,
        a_search_ends_by_callback_clock_or_cap,
        a_camera_is_made_read_and_used,
        p3p_gives_the_same_poses_alone_and_in_a_batch,
        a_pose_gives_its_centre_and_quaternion,
    };
    CHECK(!strcmp(rp_version(), VERSION));
    plain = make_scene();
    estimator = rp_estimator_new();
    OK(rp_camera_parse(PINHOLE, &camera));
    for (size_t test = 0; test < sizeof tests / sizeof *tests; ++test) {
        OK(rp_reset_options(estimator));
        tests[test]();
    }
    rp_estimator_free(estimator);
    rp_camera_free(camera);
    return 0;
}
