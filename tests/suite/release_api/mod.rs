//! Every public item of release 0.1.0, as its rustdoc lists them, used so that a breaking change fails to compile.
//!
//! Nothing here runs. A function is pinned by coercion to a pointer, and a generic one for every type within its
//! bounds. When a line stops compiling, mend the library: lines are only ever added, with a release.
#![allow(dead_code, reason = "to compile is the test")]
#![allow(deprecated, reason = "a deprecated item must still work")]
#![allow(clippy::type_complexity, reason = "each signature is written out")]

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

/// The traits that the compiler gives, and that a new private field can take away.
trait Auto: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}
impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> Auto for T {}

/// What nearly every public type has.
trait Data: Auto + Clone + Debug + PartialEq {}
impl<T: Auto + Clone + Debug + PartialEq> Data for T {}

/// The type meets these bounds, for every lifetime `'a`.
macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {
        const _: () = {
            fn meets<'a, T: $($bounds)+>(_: &'a mut &'a ()) {}
            fn pinned<'a>(any: &'a mut &'a ()) {
                meets::<$type>(any);
            }
        };
    };
}

/// The function has this signature for every choice of the parameters in brackets.
macro_rules! generic {
    ([$($parameters:tt)+] $signature:ty = $function:expr) => {
        const _: () = {
            fn pinned<$($parameters)+>() -> $signature {
                $function
            }
        };
    };
}

/// The struct has these public fields, of exactly these types. If it is `exhaustive`, they make a whole literal.
macro_rules! fields {
    (exhaustive $type:ident { $($field:ident: $kind:ty),+ $(,)? }) => {
        fields!($type { $($field: $kind),+ });
        const _: fn($($kind),+) -> $type = |$($field),+| $type { $($field),+ };
    };
    ($type:ident { $($field:ident: $kind:ty),+ $(,)? }) => {
        $(const _: fn(&$type) -> *const $kind = |value| &raw const value.$field;)+
    };
}

/// The enum has these variants, with exactly these payloads. If it is `exhaustive`, it has no others.
macro_rules! variants {
    (exhaustive $type:ident { $($name:ident $(($($tuple:tt)+))? $({ $($named:tt)+ })?),+ $(,)? }) => {
        variants!($type { $($name $(($($tuple)+))? $({ $($named)+ })?),+ });
        const _: fn($type) = |value| match value { $($type::$name { .. } => ()),+ };
    };
    ($type:ident { $($name:ident $(($($tuple:tt)+))? $({ $($named:tt)+ })?),+ $(,)? }) => {
        $(variants!(@one $type $name $(($($tuple)+))? $({ $($named)+ })?);)+
    };
    (@one $type:ident $name:ident) => {
        const _: fn() -> $type = || $type::$name;
        const _: fn(&$type) -> bool = |value| matches!(value, $type::$name { .. });
    };
    (@one $type:ident $name:ident ($($kind:ty),+)) => {
        const _: fn($($kind),+) -> $type = $type::$name;
        const _: fn(&$type) -> bool = |value| matches!(value, $type::$name(..));
    };
    (@one $type:ident $name:ident { $($field:ident: $kind:ty),+ $(,)? }) => {
        const _: fn($($kind),+) -> $type = |$($field),+| $type::$name { $($field),+ };
    };
}

mod bmi;
mod eigopt;
mod export;
mod formats;
mod lti;
mod plot;
mod report;
mod root;
mod synthesis;
