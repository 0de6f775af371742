//! YAML and JSON: plants, MATLAB matrices, jobs, designs, controllers and programs.
#![no_main]

use std::sync::LazyLock;

use eigenloop::Plant;
use eigenloop::formats::{read_controller, read_plant, read_program};
use eigenloop_fuzz::{read_and_copy, save};

static PLANT: LazyLock<Plant> = LazyLock::new(|| read_plant(save("lag.yaml", "tf: 1/(s+1)")).unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = save("input.yaml", bytes);
    let _ = read_controller(&path, &PLANT, false);
    let _ = read_program(&path);
    read_and_copy(&path);
});
