//! Every integration test, in one binary so that the library is linked once.

mod analysis;
mod cli;
mod docs;
mod export;
mod convex;
mod modelling;
mod norms;
mod smooth;
mod support;
mod files;
