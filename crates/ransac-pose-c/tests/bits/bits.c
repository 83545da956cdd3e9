// Prints what bits.rs does, from an array of structs.

#include <inttypes.h>
#include <stdio.h>

#include "../c/check.h"

enum { MOST_MATCHES = 4000 };

static struct match {
    double pixel[2], point[3];
} matches[MOST_MATCHES];

static void print_bits(const void *numbers, size_t count) {
    for (size_t index = 0; index < count; ++index) {
        uint64_t bits;
        memcpy(&bits, (const char *)numbers + index * sizeof bits, sizeof bits);
        printf("%016" PRIx64 "\n", bits);
    }
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    FILE *file = fopen(argv[1], "r");
    CHECK(file);
    size_t count = 0;
    for (char line[256]; count < MOST_MATCHES && fgets(line, sizeof line, file);) {
        double *pixel = matches[count].pixel, *point = matches[count].point;
        if (sscanf(line, "%lf,%lf,%lf,%lf,%lf", pixel, pixel + 1, point, point + 1, point + 2) == 5) ++count;
    }
    fclose(file);

    rp_camera *camera;
    OK(rp_camera_parse("SIMPLE_PINHOLE 741 500 994.978 342.279 254.877", &camera));
    rp_estimator *estimator = rp_estimator_new();
    OK(rp_set_max_error(estimator, 4));
    OK(rp_set_seed(estimator, 7));
    OK(rp_set_loss(estimator, RP_LOSS_HUBER));
    rp_problem problem = rp_empty_problem();
    problem.points2d = rp_doubles(matches->pixel, count, sizeof *matches);
    problem.points3d = rp_doubles(matches->point, count, sizeof *matches);
    problem.camera = camera;
    const rp_estimate *found;
    OK(rp_estimate_pose(estimator, &problem, &found));

    print_bits(&found->camera_from_world, 12);
    print_bits(found->covariance, 36);
    print_bits(found->errors, found->num_matches);
    print_bits(&found->log10_false_alarms, 1);
    for (size_t row = 0; row < found->num_matches; ++row) printf("%d", found->inliers[row]);
    printf("\n%zu inliers, %zu iterations\n", rp_num_inliers(found), found->iterations);
    rp_estimator_free(estimator);
    rp_camera_free(camera);
    return 0;
}
