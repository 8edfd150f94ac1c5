//! SIMD kernels. Most are written once against [`lanes::Lanes`] and compiled for every
//! instruction set; [`Simd::active`] picks one at run time. `table` and `transpose` are written out.
//!
//! An `unsafe fn` over `L: Lanes` needs that instruction set, beside what its own comment asks for.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod integer;
mod lanes;
mod matrix;
#[cfg(feature = "simulation")]
pub(crate) mod peak;
mod portable;
mod rows;
mod simd;
mod table;
mod tile;
mod transpose;

pub(crate) use integer::ROUGH_ROWS;
pub(crate) use matrix::{Form, Matrix, STRIP_DIMS};
pub(crate) use rows::{argmax, dot, floor_of_best, raise_and_max, scan_above, take_best, widen};
pub use simd::Simd;
pub(crate) use table::{TABLE_LANES, best_products, nibble_products};
pub(crate) use transpose::transpose;

/// Evaluates the expression with `$lanes` standing for the active instruction set, and that
/// set enabled. The expression is inside an `unsafe` block, so the caller must meet its other needs.
macro_rules! dispatch {
    ($lanes:ident => $call:expr) => {
        match $crate::similarity::Simd::active() {
            #[cfg(target_arch = "x86_64")]
            $crate::similarity::Simd::Avx512 => dispatch!(avx512, $lanes => $call),
            #[cfg(target_arch = "x86_64")]
            $crate::similarity::Simd::Avx2 => dispatch!(avx2, $lanes => $call),
            _ => dispatch!(portable, $lanes => $call),
        }
    };
    ($set:ident, $lanes:ident => $call:expr) => {{
        #[allow(dead_code)]
        type $lanes = $crate::similarity::kernel::$set::Register;
        // SAFETY: `Simd::active` names only instruction sets that this CPU has.
        unsafe { $crate::similarity::kernel::$set::enter(#[inline(always)] || $call) }
    }};
}
use dispatch;

/// Runs plain Rust with the active instruction set enabled, for the compiler to vectorise. The
/// closure, and what it calls, must be `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    dispatch!(L => work())
}

/// The nearest integer to a value below 2²² in size. A cast would not vectorise.
#[inline(always)]
pub(crate) fn round(value: f32) -> i32 {
    // Adding 1.5 · 2²³ leaves the integer in the low bits.
    const SHIFTER: f32 = 12_582_912.0;
    (value + SHIFTER).to_bits().wrapping_sub(SHIFTER.to_bits()) as i32
}

const CACHE_LINE: usize = 64;

/// Asks the CPU to bring the bytes into its cache.
#[inline]
pub(crate) fn prefetch(bytes: &[u8]) {
    bytes.iter().step_by(CACHE_LINE).chain(bytes.last()).for_each(|byte| prefetch_line(byte));
}

#[inline(always)]
pub(crate) fn prefetch_line(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address, and every x86-64 CPU has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
