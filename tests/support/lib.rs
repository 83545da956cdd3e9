//! Simulated problems, oracles and plotting, shared by the tests, benchmarks and examples.

pub mod families;
pub mod levels;
pub mod paper_p3p;
pub mod plot;
pub mod random;
pub mod timing;
