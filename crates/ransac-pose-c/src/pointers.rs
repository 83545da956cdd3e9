//! The caller's pointers, checked as far as they can be.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;

use crate::status::Failure;

pub fn required<T>(name: &str, pointer: Option<T>) -> Result<T, Failure> {
    pointer.ok_or_else(|| Failure::invalid(format_args!("{name} must not be null")))
}

/// A place for a result, set to `empty` first so that a failed call leaves nothing stale in it.
pub fn cleared<'a, T>(name: &str, place: Option<&'a mut MaybeUninit<T>>, empty: T) -> Result<&'a mut T, Failure> {
    Ok(required(name, place)?.write(empty))
}

/// Whether `count` values of `T` could lie at `first`, as a slice needs.
pub fn check_span<T>(name: &str, first: *const T, count: usize) -> Result<(), Failure> {
    required(name, (!first.is_null()).then_some(()))?;
    if !first.is_aligned() {
        return Err(Failure::invalid(format_args!("{name} must be aligned to {} bytes", align_of::<T>())));
    }
    let size = count.checked_mul(size_of::<T>()).filter(|&size| isize::try_from(size).is_ok());
    match size.and_then(|size| first.addr().checked_add(size)) {
        Some(_) => Ok(()),
        None => Err(Failure::invalid(format_args!("{name} cannot have {count} elements; check its count"))),
    }
}

/// # Safety
/// `first` is null, or points to `count` values that do not change during `'a`.
pub unsafe fn slice<'a, T>(name: &str, first: *const T, count: usize) -> Result<&'a [T], Failure> {
    if count == 0 {
        return Ok(&[]);
    }
    check_span(name, first, count)?;
    // SAFETY: the span was just checked, and the caller vouches for its contents.
    Ok(unsafe { std::slice::from_raw_parts(first, count) })
}

/// # Safety
/// `first` is null, or points to `N` numbers.
pub unsafe fn numbers<const N: usize>(name: &str, first: *const f64) -> Result<[f64; N], Failure> {
    check_span(name, first, N)?;
    // SAFETY: the span was just checked, and the caller vouches for its contents.
    Ok(unsafe { first.cast::<[f64; N]>().read() })
}

/// # Safety
/// `first` is null, or points to room for `N` numbers.
pub unsafe fn write_numbers<const N: usize>(name: &str, first: *mut f64, values: [f64; N]) -> Result<(), Failure> {
    check_span(name, first, N)?;
    // SAFETY: the span was just checked, and the caller vouches for the room.
    unsafe { first.cast::<[f64; N]>().write(values) };
    Ok(())
}

/// # Safety
/// `first` is null, or points to a string that ends in a zero and does not change during `'a`.
pub unsafe fn text<'a>(name: &str, first: *const c_char) -> Result<&'a str, Failure> {
    check_span(name, first, 1)?;
    // SAFETY: it is not null, and the caller vouches for the rest.
    let string = unsafe { CStr::from_ptr(first) };
    string.to_str().map_err(|_| Failure::invalid(format_args!("{name} must be UTF-8, not {string:?}")))
}
