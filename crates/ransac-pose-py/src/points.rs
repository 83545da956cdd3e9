//! Pixels, bearings and world points, read where NumPy holds them.

use numpy::ndarray::{ArrayView3, Axis};
use numpy::{Element, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use ransac_pose::{Coordinates, PointSource, Points};

use crate::package::read;
use crate::value_error;

/// The height and width of a point map.
pub type Grid = [usize; 2];

/// An aligned array of shape (N, width) or (H, W, width), with any strides.
pub enum PointArray {
    Double(Py<PyArrayDyn<f64>>),
    Single(Py<PyArrayDyn<f32>>),
}

impl PointArray {
    /// The argument of this name, and its grid if it is a map. Only what cannot be read in place is copied.
    pub fn new(name: &str, value: &Bound<'_, PyAny>, width: usize) -> PyResult<(Self, Option<Grid>)> {
        read(name, value, |value| {
            let double = readable(value, width).map(|(array, grid)| (Self::Double(array), grid));
            double.or_else(|| readable(value, width).map(|(array, grid)| (Self::Single(array), grid)))
        })
    }

    /// Guards the array against writers in other native code.
    pub fn borrow<'py>(&self, py: Python<'py>) -> PyResult<PointGuard<'py>> {
        Ok(match self {
            Self::Double(array) => PointGuard::Double(array.bind(py).try_readonly()?),
            Self::Single(array) => PointGuard::Single(array.bind(py).try_readonly()?),
        })
    }
}

fn readable<T: Element>(value: &Bound<'_, PyAny>, width: usize) -> Option<(Py<PyArrayDyn<T>>, Option<Grid>)> {
    let array = value.cast_exact::<PyArrayDyn<T>>().ok()?;
    let grid = match *array.shape() {
        [_, last] if last == width => None,
        [rows, columns, last] if last == width => (rows > 1 && columns > 1).then_some([rows, columns]),
        _ => return None,
    };
    is_aligned(array).then(|| (array.clone().unbind(), grid))
}

fn is_aligned<T: Element>(array: &Bound<'_, PyArrayDyn<T>>) -> bool {
    array.data().is_aligned() && array.strides().iter().all(|stride| stride.unsigned_abs() % size_of::<T>() == 0)
}

pub enum PointGuard<'py> {
    Double(PyReadonlyArrayDyn<'py, f64>),
    Single(PyReadonlyArrayDyn<'py, f32>),
}

impl PointGuard<'_> {
    pub fn view(&self, width: usize) -> PyResult<PointView<'_>> {
        Ok(match self {
            Self::Double(array) => PointView::Double(Layout::of(array, width)?),
            Self::Single(array) => PointView::Single(Layout::of(array, width)?),
        })
    }
}

/// What can be read with the interpreter released.
pub enum PointView<'a> {
    Double(Layout<'a, f64>),
    Single(Layout<'a, f32>),
}

impl PointView<'_> {
    /// N is the width that the view was made with.
    pub fn points<const N: usize>(&self) -> Points<'_, N>
    where
        [f64; N]: Coordinates<N>,
        [f32; N]: Coordinates<N>,
    {
        match self {
            Self::Double(Layout::Packed(values)) => values.as_chunks::<N>().0.into(),
            Self::Single(Layout::Packed(values)) => values.as_chunks::<N>().0.into(),
            Self::Double(Layout::Strided(map)) => Points::from_source(map),
            Self::Single(Layout::Strided(map)) => Points::from_source(map),
        }
    }
}

pub enum Layout<'a, T> {
    Packed(&'a [T]),
    Strided(StridedMap<'a, T>),
}

impl<'a, T: Element> Layout<'a, T> {
    fn of(array: &'a PyReadonlyArrayDyn<'_, T>, width: usize) -> PyResult<Self> {
        // Python code has run since the first look, and can reshape an array in place.
        if !matches!(*array.shape(), [_, last] | [_, _, last] if last == width) || !is_aligned(array) {
            return Err(value_error("an array changed its shape during the call; leave it alone until the call ends"));
        }
        if array.is_c_contiguous() {
            return Ok(Self::Packed(array.as_slice()?));
        }
        let view = array.as_array();
        let map = if view.ndim() == 2 { view.insert_axis(Axis(0)) } else { view };
        Ok(Self::Strided(StridedMap(map.into_dimensionality().map_err(value_error)?)))
    }
}

/// Rows, columns and coordinates. A list of points is a map of one row.
pub struct StridedMap<'a, T>(ArrayView3<'a, T>);

impl<T: Copy + Into<f64> + Sync, const N: usize> PointSource<N> for StridedMap<'_, T> {
    fn len(&self) -> usize {
        self.0.dim().0 * self.0.dim().1
    }

    #[inline]
    fn get(&self, at: usize) -> [f64; N] {
        let columns = self.0.dim().1;
        let (row, column) = if at < columns { (0, at) } else { (at / columns, at % columns) };
        std::array::from_fn(|coordinate| self.0[[row, column, coordinate]].into())
    }
}
