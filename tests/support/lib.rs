//! Simulated problems, oracles and plotting, shared by the tests, benchmarks and examples.

pub mod families;
pub mod lenses;
pub mod levels;
pub mod memory;
pub mod minimal;
pub mod paper_p3p;
pub mod plot;
pub mod random;
pub mod scene;
pub mod timing;
