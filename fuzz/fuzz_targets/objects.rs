//! Saved objects of MATLAB and Octave, and MAT files of version 4. The seeds are not compressed, so that a change
//! reaches the objects.
#![no_main]

use eigenloop::formats::{ReadOptions, read_input};
use eigenloop_fuzz::{read_and_copy, read_as_controller, save};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = save("input.mat", bytes);
    let mut options = ReadOptions::default();
    options.variable = Some("c{2}".into());
    let _ = read_input(&path, &options);
    read_as_controller(&path);
    read_and_copy(&path);
});
