//! A result as text or HTML. It lays out what other layers have measured.

mod analysis;
mod bench;
mod controller;
mod data;
mod design;
mod diagram;
mod evidence;
mod export;
mod fit;
mod goals;
#[cfg(feature = "plot")]
mod html;
mod loops;
mod numbers;
mod page;
mod ranges;
mod reduction;
mod robustness;
mod solution;
mod sweep;
mod tuned;
mod verdict;
mod worst;

#[doc(hidden)]
pub use bench::BenchTable;
pub use page::Report;
