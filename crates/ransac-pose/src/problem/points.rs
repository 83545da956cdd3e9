//! Points as callers hold them, read in place.

use std::fmt;

use nalgebra::{Point, SVector};

use crate::geometry::camera::view::{CHUNK, Column};

/// Points of N coordinates that lie in no slice of their own. [`field`] makes one from a slice of structs.
pub trait PointSource<const N: usize>: Sync {
    /// How many there are.
    fn len(&self) -> usize;

    /// The point of a row under [`len`](Self::len). It must be the same each time.
    fn get(&self, row: usize) -> [f64; N];

    /// Whether there are none.
    fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Reads many rows for one dynamic call.
    #[doc(hidden)]
    fn gather(&self, rows: &[u32], columns: &mut [Column; 3]) {
        transpose(rows.iter().map(|&row| self.get(row as usize)), columns);
    }
}

/// A point of N coordinates: an array, or nalgebra's point or vector, of `f64` or `f32`.
pub trait Coordinates<const N: usize>: Copy + Sync + sealed::Sealed<N> {}

mod sealed {
    pub trait Sealed<const N: usize>: Sized {
        fn points(all: &[Self]) -> super::Points<'_, N>;
        fn widened(self) -> [f64; N];
    }
}

macro_rules! coordinates {
    ($($variant:ident $float:ty: $($point:ty),+;)+) => {$($(
        impl<const N: usize> Coordinates<N> for $point where Self: bytemuck::Pod {}

        impl<const N: usize> sealed::Sealed<N> for $point where Self: bytemuck::Pod {
            fn points(all: &[Self]) -> Points<'_, N> {
                Points(Storage::$variant(bytemuck::cast_slice::<Self, $float>(all).as_chunks().0))
            }

            fn widened(self) -> [f64; N] {
                <[$float; N]>::from(self).map(f64::from)
            }
        }
    )+)+};
}

coordinates! {
    Double f64: [f64; N], Point<f64, N>, SVector<f64, N>;
    Single f32: [f32; N], Point<f32, N>, SVector<f32, N>;
}

/// Borrowed points of N coordinates, one for each match. Nothing is copied.
///
/// It converts from a reference to a slice, array or `Vec` of [`Coordinates`], and to a [`Field`].
#[derive(Clone, Copy)]
pub struct Points<'a, const N: usize>(Storage<'a, N>);

#[derive(Clone, Copy)]
enum Storage<'a, const N: usize> {
    Double(&'a [[f64; N]]),
    Single(&'a [[f32; N]]),
    Other(&'a dyn PointSource<N>),
}

impl<'a, const N: usize> Points<'a, N> {
    /// Points that are read through a trait, such as an array with a stride.
    pub fn from_source(source: &'a dyn PointSource<N>) -> Self {
        Self(Storage::Other(source))
    }

    pub(crate) fn len(&self) -> usize {
        match self.0 {
            Storage::Double(points) => points.len(),
            Storage::Single(points) => points.len(),
            Storage::Other(source) => source.len(),
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, row: usize) -> [f64; N] {
        match self.0 {
            Storage::Double(points) => points[row],
            Storage::Single(points) => points[row].map(f64::from),
            Storage::Other(source) => source.get(row),
        }
    }

    /// Puts the points of at most a chunk of rows in the first N columns.
    #[inline(always)]
    pub(crate) fn gather(&self, rows: &[u32], is_run: bool, columns: &mut [Column; 3]) {
        let run = || rows[0] as usize..rows[0] as usize + rows.len();
        match self.0 {
            Storage::Double(points) if is_run => transpose(points[run()].iter().copied(), columns),
            Storage::Single(points) if is_run => transpose(points[run()].iter().copied(), columns),
            Storage::Double(points) => transpose(rows.iter().map(|&row| points[row as usize]), columns),
            Storage::Single(points) => transpose(rows.iter().map(|&row| points[row as usize]), columns),
            Storage::Other(source) => source.gather(rows, columns),
        }
    }
}

#[inline(always)]
fn transpose<T: Copy + Into<f64>, const N: usize>(points: impl Iterator<Item = [T; N]>, columns: &mut [Column; 3]) {
    for (at, point) in (0..CHUNK).zip(points) {
        for (column, value) in columns.iter_mut().zip(point) {
            column[at] = value.into();
        }
    }
}

impl<'a, P: Coordinates<N>, const N: usize> From<&'a [P]> for Points<'a, N> {
    fn from(points: &'a [P]) -> Self {
        P::points(points)
    }
}

impl<'a, P: Coordinates<N>, const N: usize> From<&'a Vec<P>> for Points<'a, N> {
    fn from(points: &'a Vec<P>) -> Self {
        P::points(points)
    }
}

impl<'a, P: Coordinates<N>, const N: usize, const M: usize> From<&'a [P; M]> for Points<'a, N> {
    fn from(points: &'a [P; M]) -> Self {
        P::points(points)
    }
}

impl<'a, T: Sync, P: Coordinates<N>, F: Fn(&T) -> P + Sync, const N: usize> From<&'a Field<'_, T, F>>
    for Points<'a, N>
{
    fn from(field: &'a Field<'_, T, F>) -> Self {
        Self::from_source(field)
    }
}

/// One point of each item of a slice. [`field`] makes it.
#[derive(Clone, Copy)]
pub struct Field<'a, T, F> {
    items: &'a [T],
    point: F,
}

/// Reads one point from each of the caller's own structs. [`Problem::from_points`](crate::Problem::from_points) has
/// an example.
pub fn field<T, P, F: Fn(&T) -> P>(items: &[T], point: F) -> Field<'_, T, F> {
    Field { items, point }
}

impl<T: Sync, P: Coordinates<N>, F: Fn(&T) -> P + Sync, const N: usize> PointSource<N> for Field<'_, T, F> {
    fn len(&self) -> usize {
        self.items.len()
    }

    fn get(&self, row: usize) -> [f64; N] {
        (self.point)(&self.items[row]).widened()
    }
}

impl<const N: usize> fmt::Debug for Points<'_, N> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Points").field("len", &self.len()).finish_non_exhaustive()
    }
}

impl<T, F> fmt::Debug for Field<'_, T, F> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Field").field("len", &self.items.len()).finish_non_exhaustive()
    }
}
