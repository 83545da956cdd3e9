// Rigid motions.

#ifndef RANSAC_POSE_POSE_HPP
#define RANSAC_POSE_POSE_HPP

#include <algorithm>
#include <array>
#include <utility>

#include "check.hpp"
#include "matrix.hpp"

namespace ransac_pose {

/// Three coordinates, from braces or from a vector of Eigen's or OpenCV's.
struct Vector3 : std::array<double, 3> {
    Vector3(double x, double y, double z) : array{{x, y, z}} {}

    template <class Vector, class = decltype(double(std::declval<const Vector&>()[0]))>
    Vector3(const Vector& vector) : Vector3(vector[0], vector[1], vector[2]) {}

    /// As in as<Eigen::Vector3d>() or as<cv::Point3d>().
    template <class Vector> Vector as() const { return Vector{(*this)[0], (*this)[1], (*this)[2]}; }

    void copy_to(double (&numbers)[3]) const { std::copy(begin(), end(), numbers); }
};

/// A rigid motion: x goes to rotation x + translation, with rotation[row][column]. It starts as the identity.
struct Pose : rp_pose {
    Pose() : rp_pose{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, {0, 0, 0}} {}
    Pose(const rp_pose& pose) : rp_pose(pose) {}

    /// From a 3x3 matrix, such as an Eigen::Matrix3d or a cv::Matx33d.
    template <class Matrix> Pose(const Matrix& matrix, const Vector3& shift) : rp_pose{} {
        detail::copy_matrix(matrix, rotation);
        shift.copy_to(translation);
    }

    /// As in rotation_as<Eigen::Matrix3d>() or rotation_as<cv::Matx33d>(). The type must have a fixed size.
    template <class Matrix> Matrix rotation_as() const { return detail::make_matrix<Matrix>(rotation); }
    template <class Vector> Vector translation_as() const { return Vector3(translation).as<Vector>(); }

    /// For camera_from_world, the camera's position in the world.
    Vector3 center() const {
        Vector3 position(0, 0, 0);
        detail::check(rp_pose_center(this, position.data()));
        return position;
    }

    /// The rotation, scalar first as in COLMAP.
    std::array<double, 4> quaternion_wxyz() const {
        std::array<double, 4> quaternion{};
        detail::check(rp_pose_quaternion(this, quaternion.data()));
        return quaternion;
    }
};

}  // namespace ransac_pose

#endif
