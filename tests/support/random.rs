//! Seeded random geometry.

use nalgebra::{Quaternion, Rotation3, UnitQuaternion, Vector3};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

/// A seeded source of numbers, vectors and rotations.
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    /// The same seed gives the same values.
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// Uniform in `low..high`.
    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    /// Uniform in `0..count`.
    pub fn index(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    /// Standard normal.
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// Standard normal in each coordinate.
    pub fn vector(&mut self) -> Vector3<f64> {
        Vector3::from_fn(|_, _| self.normal())
    }

    /// Uniform over all rotations.
    pub fn rotation(&mut self) -> Rotation3<f64> {
        UnitQuaternion::from_quaternion(Quaternion::from_parts(self.normal(), self.vector())).to_rotation_matrix()
    }

    /// A unit ray through the square of this half width on the plane z = 1.
    pub fn ray(&mut self, half_width: f64) -> Vector3<f64> {
        Vector3::new(self.uniform(-half_width, half_width), self.uniform(-half_width, half_width), 1.0).normalize()
    }
}

/// A property test that tries the same `cases` on every run.
pub fn seeded_cases(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
