//! Runs a kernel on the chosen instruction set.
//!
//! Each set is one more copy of the kernel to compile. So SSE4.2 shares the baseline's, and AVX-512 has its own only
//! where a long search spends its time.

/// Evaluates `$kernel` with `$simd` as the token of `$level`, on vectors of at most 256 bits.
#[macro_export]
macro_rules! dispatch {
    ($level:expr, $simd:pat => $kernel:expr) => {
        $crate::dispatch_among!([as_avx2], $level, $simd => $kernel)
    };
}

/// The same on the widest vectors.
#[macro_export]
macro_rules! dispatch_widest {
    ($level:expr, $simd:pat => $kernel:expr) => {
        $crate::dispatch_among!([as_avx512, as_avx2], $level, $simd => $kernel)
    };
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[doc(hidden)]
#[macro_export]
macro_rules! dispatch_among {
    ([$($token:ident),*], $level:expr, $simd:pat => $kernel:expr) => {{
        let level: $crate::Level = $level;
        $(if let Some(token) = level.$token() {
            $crate::Simd::vectorize(token, #[inline(always)] || { $crate::align_stack(); let $simd = token; $kernel })
        } else)* {
            let token = $crate::Level::baseline().as_sse2().expect("the target has SSE2");
            $crate::out_of_line(|| { let $simd = token; $kernel })
        }
    }};
}

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
#[doc(hidden)]
#[macro_export]
macro_rules! dispatch_among {
    ([$($token:ident),*], $level:expr, $simd:pat => $kernel:expr) => {
        $crate::dispatch_any!($level, $simd => $kernel)
    };
}

/// Keeps the baseline's copy of a kernel, and its stack, out of the callers that never run it.
#[doc(hidden)]
#[inline(never)]
pub fn out_of_line<T>(kernel: impl FnOnce() -> T) -> T {
    kernel()
}

/// Makes the compiler align a kernel's stack. It does not for spilled vectors alone, which then straddle cache lines.
#[doc(hidden)]
#[inline(always)]
pub fn align_stack() {
    #[repr(align(64))]
    struct CacheLine(#[expect(dead_code)] u8);
    core::hint::black_box(&mut CacheLine(0));
}
