//! Settings that have a name on the command line.

/// Gives a fieldless enum `ALL`, `name`, `Display` and `FromStr`.
macro_rules! named {
    ($type:ident, $what:literal, { $($variant:ident => $name:literal),+ $(,)? }) => {
        impl $type {
            /// Every value.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The name that `Display` writes and `FromStr` reads.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(name: &str) -> $crate::Result<Self> {
                let known = Self::ALL.iter().find(|value| value.name().eq_ignore_ascii_case(name));
                known.copied().ok_or_else(|| {
                    let names = [$($name),+].join(", ");
                    $crate::Error::option(format!("unknown {} {name:?}: use one of {names}", $what))
                })
            }
        }
    };
}

pub(crate) use named;
