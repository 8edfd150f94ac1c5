//! Which instruction set the kernels use.

use std::sync::OnceLock;

use crate::named::named;
use crate::{Error, Result};

const VARIABLE: &str = "SHEAFDB_SIMD";

/// An instruction set that the kernels are compiled for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Simd {
    /// Plain Rust that the compiler vectorises for any CPU.
    Portable,
    /// AVX2 with FMA and F16C.
    Avx2,
    /// AVX-512 F, BW, DQ and VL.
    Avx512,
}

named!(Simd, "instruction set", { Portable => "portable", Avx2 => "avx2", Avx512 => "avx512" });

impl Simd {
    /// The set in use: the best that this CPU has, or a lower one that the environment variable
    /// `SHEAFDB_SIMD` names. It is chosen once for the process.
    #[inline]
    pub fn active() -> Self {
        static ACTIVE: OnceLock<Simd> = OnceLock::new();
        *ACTIVE.get_or_init(|| {
            let ceiling = Self::requested().ok().flatten();
            let allowed = |set: &Self| ceiling.is_none_or(|ceiling| *set as u8 <= ceiling as u8);
            let mut sets = Self::ALL.iter().copied().filter(allowed);
            sets.rfind(|set| set.is_supported()).unwrap_or(Self::Portable)
        })
    }

    /// Whether this CPU has the set.
    pub fn is_supported(self) -> bool {
        match self {
            Self::Portable => true,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => super::avx2::is_supported(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => super::avx512::is_supported(),
            #[cfg(not(target_arch = "x86_64"))]
            _ => false,
        }
    }

    /// What the environment asks for. A misspelt name is an error, not a silent default.
    pub(crate) fn requested() -> Result<Option<Self>> {
        let name = std::env::var_os(VARIABLE).filter(|name| !name.is_empty());
        let parsed = name.map(|name| name.to_string_lossy().parse()).transpose();
        parsed.map_err(|error| Error::option(format!("{VARIABLE}: {error}")))
    }
}
