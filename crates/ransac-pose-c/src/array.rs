//! The caller's arrays, read where they lie.

use std::ffi::{c_int, c_void};
use std::marker::PhantomData;

use ransac_pose::{Coordinates, MAX_MATCHES, PointSource, Points};

use crate::status::Failure;

/// The type of an array's numbers. The integers are for camera indices, and serve signed and unsigned alike.
#[repr(C)]
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum rp_scalar {
    RP_DOUBLE = 0,
    RP_FLOAT = 1,
    RP_INT32 = 2,
    RP_INT64 = 3,
}

use rp_scalar::{RP_DOUBLE, RP_FLOAT, RP_INT32, RP_INT64};

/// Rows of numbers, borrowed for one call. The numbers of a row follow each other. All zero means "not given".
#[repr(C)]
#[derive(Clone, Copy)]
pub struct rp_array {
    /// The first number of the first row. It need not be aligned, and may be null if there are no rows.
    pub data: *const c_void,
    /// How many rows there are.
    pub count: usize,
    /// The bytes from one row to the next, such as the size of your struct, or 0 if the rows are packed.
    pub stride: usize,
    /// An rp_scalar.
    pub scalar: c_int,
}

impl rp_array {
    pub(crate) fn is_given(&self) -> bool {
        !self.data.is_null() || self.count != 0
    }
}

/// A checked array with `N` numbers to a row.
pub struct Rows<'a, const N: usize> {
    first: *const u8,
    count: usize,
    stride: usize,
    scalar: rp_scalar,
    memory: PhantomData<&'a [u8]>,
}

// SAFETY: the rows are only read, and nothing changes them during `'a`.
unsafe impl<const N: usize> Sync for Rows<'_, N> {}

impl<'a, const N: usize> Rows<'a, N> {
    /// # Safety
    /// The rows that `array` describes can be read, and do not change, during `'a`.
    pub unsafe fn of_reals(name: &str, array: &rp_array) -> Result<Self, Failure> {
        Self::checked(name, array, [RP_DOUBLE, RP_FLOAT], "RP_DOUBLE or RP_FLOAT")
    }

    /// # Safety
    /// As `of_reals`.
    pub unsafe fn of_integers(name: &str, array: &rp_array) -> Result<Self, Failure> {
        Self::checked(name, array, [RP_INT32, RP_INT64], "RP_INT32 or RP_INT64")
    }

    fn checked(name: &str, array: &rp_array, allowed: [rp_scalar; 2], expected: &str) -> Result<Self, Failure> {
        let &rp_array { data, count, stride, scalar: code } = array;
        let invalid = |fault: std::fmt::Arguments<'_>| Err(Failure::invalid(format_args!("{name} {fault}")));
        let Some(scalar) = allowed.into_iter().find(|&scalar| scalar as c_int == code || count == 0) else {
            return invalid(format_args!("must have the scalar {expected}, not {code}"));
        };
        let row_size = N * if matches!(scalar, RP_FLOAT | RP_INT32) { 4 } else { 8 };
        let stride = if stride == 0 || count == 0 { row_size } else { stride };
        if count > MAX_MATCHES {
            return invalid(format_args!("has {count} rows, over the limit of {MAX_MATCHES}; pass a random subset"));
        }
        if data.is_null() && count != 0 {
            return invalid(format_args!("has {count} rows, so its data must not be null"));
        }
        if stride < row_size {
            return invalid(format_args!("has a stride of {stride}, but a row takes {row_size}; give it in bytes"));
        }
        let size = stride.checked_mul(count).filter(|&size| isize::try_from(size).is_ok());
        if size.and_then(|size| data.addr().checked_add(size)).is_none() {
            return invalid(format_args!("has a stride of {stride}, beyond all memory; it cannot be negative"));
        }
        Ok(Self { first: data.cast(), count, stride, scalar, memory: PhantomData })
    }

    /// The rows as a slice, if they are packed and aligned. `T` must be a plain number, of the size of `scalar`.
    fn packed<T>(&self, scalar: rp_scalar) -> Option<&'a [[T; N]]> {
        let first = self.first.cast::<[T; N]>();
        let is_slice = self.scalar == scalar && self.stride == size_of::<[T; N]>() && first.is_aligned();
        // SAFETY: `checked` saw that rows are not at null and fit in memory, and the caller vouched for them.
        (is_slice && self.count != 0).then(|| unsafe { std::slice::from_raw_parts(first, self.count) })
    }

    /// `T` must be a plain number, no larger than the array's.
    #[inline]
    fn read<T>(&self, row: usize) -> [T; N] {
        assert!(row < self.count);
        // SAFETY: the row exists, `checked` saw that its offset cannot overflow, and the caller vouched for it.
        unsafe { self.first.add(row * self.stride).cast::<[T; N]>().read_unaligned() }
    }

    /// For where the library takes only packed doubles. Any other layout is copied into `room`.
    pub fn as_doubles<'b>(&self, room: &'b mut Vec<[f64; N]>) -> &'b [[f64; N]]
    where
        'a: 'b,
    {
        self.packed(RP_DOUBLE).unwrap_or_else(|| {
            room.clear();
            room.extend((0..self.count).map(|row| self.get(row)));
            room
        })
    }
}

impl<'a> Rows<'a, 1> {
    /// A negative index becomes a huge one, which the library refuses.
    pub fn as_indices<'b>(&self, room: &'b mut Vec<usize>) -> &'b [usize]
    where
        'a: 'b,
    {
        if cfg!(target_pointer_width = "64")
            && let Some(indices) = self.packed::<usize>(RP_INT64)
        {
            return indices.as_flattened();
        }
        let index =
            |row| if self.scalar == RP_INT32 { self.read::<u32>(row)[0].into() } else { self.read::<u64>(row)[0] };
        room.clear();
        room.extend((0..self.count).map(|row| usize::try_from(index(row)).unwrap_or(usize::MAX)));
        room
    }
}

impl<const N: usize> PointSource<N> for Rows<'_, N> {
    fn len(&self) -> usize {
        self.count
    }

    #[inline]
    fn get(&self, row: usize) -> [f64; N] {
        if self.scalar == RP_DOUBLE { self.read(row) } else { self.read::<f32>(row).map(f64::from) }
    }
}

impl<const N: usize> Rows<'_, N>
where
    [f64; N]: Coordinates<N>,
    [f32; N]: Coordinates<N>,
{
    pub fn as_points(&self) -> Points<'_, N> {
        match (self.packed::<f64>(RP_DOUBLE), self.packed::<f32>(RP_FLOAT)) {
            (Some(doubles), _) => doubles.into(),
            (_, Some(floats)) => floats.into(),
            _ => Points::from_source(self),
        }
    }
}
