// Small square matrices of the caller's own types.

#ifndef RANSAC_POSE_MATRIX_HPP
#define RANSAC_POSE_MATRIX_HPP

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>

namespace ransac_pose {

namespace detail {

template <class Matrix> using EntryOf = std::decay_t<decltype(std::declval<const Matrix&>()(0, 0))>;

/// Eigen's and OpenCV's matrices are read as matrix(row, column), and arrays as matrix[row][column].
template <class Matrix, class = void> inline constexpr bool is_called = false;
template <class Matrix> inline constexpr bool is_called<Matrix, std::void_t<EntryOf<Matrix>>> = true;

template <class Matrix, class = void> inline constexpr bool is_eigen = false;
template <class Matrix> inline constexpr bool is_eigen<Matrix, std::void_t<decltype(Matrix::RowsAtCompileTime)>> = true;

template <class Matrix> bool is_square(const Matrix& matrix, int side) {
    if constexpr (is_eigen<Matrix>) {
        return matrix.rows() == side && matrix.cols() == side;
    } else if constexpr (is_called<Matrix>) {
        return matrix.rows == side && matrix.cols == side;
    } else {
        const auto fits = [side](const auto& row) { return std::size(row) == static_cast<std::size_t>(side); };
        return fits(matrix) && std::all_of(std::begin(matrix), std::end(matrix), fits);
    }
}

template <std::size_t N, class Matrix> void check_size(const Matrix& matrix) {
    if (is_square(matrix, static_cast<int>(N))) return;
    throw std::invalid_argument("the matrix must be " + std::to_string(N) + "x" + std::to_string(N));
}

template <class Matrix, std::size_t N> void copy_matrix(const Matrix& matrix, double (&rows)[N][N]) {
    check_size<N>(matrix);
    for (std::size_t index = 0; index < N * N; ++index) {
        if constexpr (is_called<Matrix>) {
            rows[index / N][index % N] = matrix(static_cast<int>(index / N), static_cast<int>(index % N));
        } else {
            rows[index / N][index % N] = matrix[index / N][index % N];
        }
    }
}

template <class Matrix, std::size_t N> Matrix make_matrix(const double (&rows)[N][N]) {
    Matrix matrix;
    check_size<N>(matrix);
    for (std::size_t index = 0; index < N * N; ++index) {
        const auto entry = static_cast<EntryOf<Matrix>>(rows[index / N][index % N]);
        matrix(static_cast<int>(index / N), static_cast<int>(index % N)) = entry;
    }
    return matrix;
}

}  // namespace detail

}  // namespace ransac_pose

#endif
