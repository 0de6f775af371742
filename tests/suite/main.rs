//! Every integration test, in one binary so that the library is linked once.

mod analysis;
mod bmi;
mod cli;
mod convex;
mod convex_design;
mod delays;
mod design;
mod docs;
mod export;
mod export_c;
mod files;
mod jobs;
mod large;
mod layers;
mod modelling;
mod norms;
mod numbers;
mod polynomials;
mod release_api;
mod robustness;
mod search;
mod smooth;
mod support;
mod unbounded;
mod units;
mod verify;
