// A result's value for each match.

#ifndef RANSAC_POSE_COLUMN_HPP
#define RANSAC_POSE_COLUMN_HPP

#include <algorithm>
#include <cstddef>
#include <memory>
#include <utility>

namespace ransac_pose {

/// A read-only array. In an Estimator's own result it borrows that estimator's memory, and any copy owns its values.
template <class T> class Column {
public:
    using value_type = T;
    using const_iterator = const T*;

    Column() = default;
    Column(const Column& other) : size_(other.size_), owned_(other.empty() ? nullptr : new T[other.size_]) {
        std::copy(other.begin(), other.end(), owned_.get());
        first_ = owned_.get();
    }
    Column(Column&& other) noexcept { swap(other); }
    Column& operator=(Column other) noexcept {
        swap(other);
        return *this;
    }

    const T* data() const { return first_; }
    std::size_t size() const { return size_; }
    bool empty() const { return size_ == 0; }
    const T* begin() const { return first_; }
    const T* end() const { return first_ + size_; }
    const T& operator[](std::size_t row) const { return first_[row]; }

    friend bool operator==(const Column& left, const Column& right) {
        return std::equal(left.begin(), left.end(), right.begin(), right.end());
    }
    friend bool operator!=(const Column& left, const Column& right) { return !(left == right); }

private:
    friend struct Estimate;

    void borrow(const T* first, std::size_t count) {
        first_ = count == 0 ? nullptr : first;
        size_ = count;
    }

    void swap(Column& other) noexcept {
        std::swap(first_, other.first_);
        std::swap(size_, other.size_);
        std::swap(owned_, other.owned_);
    }

    const T* first_ = nullptr;
    std::size_t size_ = 0;
    std::unique_ptr<T[]> owned_;
};

}  // namespace ransac_pose

#endif
