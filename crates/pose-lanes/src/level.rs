//! Which instruction set the kernels run on.

use fearless_simd::Level;

/// The instruction sets that this processor has, by name, widest first.
pub fn available_levels() -> impl Iterator<Item = (&'static str, Level)> {
    let widest = Level::try_detect().unwrap_or(Level::baseline());
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let levels = [
        ("avx512", widest.as_avx512().map(Level::Avx512)),
        ("avx2", widest.as_avx2().map(Level::Avx2)),
        ("sse4.2", widest.as_sse4_2().map(Level::Sse4_2)),
        ("baseline", Some(Level::baseline())),
    ];
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    let levels = [("baseline", Some(widest))];
    levels.into_iter().filter_map(|(name, level)| Some((name, level?)))
}

/// The widest instruction set, or the available one that the variable `RANSAC_POSE_SIMD` names.
#[cfg(feature = "std")]
#[inline]
pub fn level() -> Level {
    static LEVEL: std::sync::OnceLock<Level> = std::sync::OnceLock::new();
    *LEVEL.get_or_init(|| {
        let wanted = std::env::var("RANSAC_POSE_SIMD").unwrap_or_default();
        available_levels().find(|(name, _)| *name == wanted).map_or_else(Level::new, |(_, level)| level)
    })
}

/// The instruction set of the build target.
#[cfg(not(feature = "std"))]
#[inline]
pub fn level() -> Level {
    Level::baseline()
}
