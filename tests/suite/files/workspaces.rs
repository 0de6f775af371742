//! SciPy and NumPy saved the binary files in `tests/data`. All hold the plant `CLEAN`.

use eigenloop::formats::{Content, ReadOptions, read_input};
use eigenloop::{Plant, Result, read_plant};

use super::{assert_refused, plant, try_plant, via};
use crate::support::repository;

const CLEAN: &str = "A: [-1 2; -3 -4.5]\nB: [0; 1]\nC: [1 -2]\nD: 0.25";
const READABLE: [&str; 6] =
    ["plain.mat", "packed.mat", "struct.mat", "octave.mat", "plain.npz", "packed.npz"];

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(repository(&format!("tests/data/{name}"))).unwrap()
}

fn read(name: &str, options: &ReadOptions) -> Result<(Plant, String)> {
    let input = via(sample(name), |path| read_input(path, options))?;
    let Content::Plant(plant) = input.content else { panic!("not a plant") };
    Ok((plant, input.notes.concat()))
}

#[test]
fn every_workspace_gives_the_same_plant() {
    for name in READABLE {
        assert_eq!(read(name, &ReadOptions::default()).unwrap().0.blocks(), plant(CLEAN).blocks(), "{name}");
    }
}

#[test]
fn skipped_variables_are_listed() {
    let notes = |name| read(name, &ReadOptions::default()).unwrap().1;
    assert!(notes("plain.mat").contains("skipped the variables a, notes2, cell"));
    assert!(notes("struct.mat").contains("from the struct model.lin, and skipped x0"));
}

#[test]
fn a_square_e_needs_a_decision() {
    assert_refused(
        read("descriptor.mat", &ReadOptions::default()),
        "the option `descriptor` if it does, or else the option `ignore = E`",
    );
    assert_eq!(
        read("descriptor.mat", &ReadOptions::new(true, vec![])).unwrap().0.blocks(),
        plant(CLEAN).blocks()
    );
    let ignored = read("descriptor.mat", &ReadOptions::new(false, vec!["E".into()])).unwrap().0;
    assert_eq!(ignored.blocks().a.to_dense()[0], -2.0);
}

/// A big-endian MAT element.
pub(super) fn element(kind: u32, data: &[u8]) -> Vec<u8> {
    let padding = vec![0; data.len().wrapping_neg() % 8];
    [&kind.to_be_bytes()[..], &(data.len() as u32).to_be_bytes(), data, &padding].concat()
}

pub(super) fn words(values: &[u32]) -> Vec<u8> {
    element(5, &values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<_>>())
}

pub(super) fn mat_file(body: &[u8]) -> Vec<u8> {
    [format!("{:124}\x01\0MI", "MATLAB 5.0 MAT-file").as_bytes(), body].concat()
}

#[test]
fn big_endian_doubles_stored_as_short_integers() {
    let scalar = |name: &[u8], value: i16| {
        element(
            14,
            &[words(&[6, 0]), words(&[1, 1]), element(1, name), element(3, &value.to_be_bytes())].concat(),
        )
    };
    let file = mat_file(&[scalar(b"A", -300), scalar(b"B", 2), scalar(b"C", 3)].concat());
    assert_eq!(try_plant(&file).unwrap().blocks(), plant("A: -300\nB: 2\nC: 3").blocks());
    assert_refused(try_plant([file, scalar(b"InputDelay", 1)].concat()), "`InputDelay` is not zero");
}

#[test]
fn a_doubtful_sample_time_is_refused() {
    assert_refused(try_plant(sample("unknown_dt.npz")), "`True` is not a sample time");
    assert_refused(try_plant(sample("stray_dt.mat")), "`Ts` lies outside the plant's struct");
    let (continuous, _) = read("stray_dt.mat", &ReadOptions::new(false, vec!["Ts".into()])).unwrap();
    assert_eq!(continuous.time().dt(), None);
}

#[test]
fn what_cannot_be_read_gets_the_command_that_saves_it() {
    let opaque = [words(&[17, 0]), element(1, b"G"), element(1, b"MCOS"), element(1, b"ss")].concat();
    assert_refused(try_plant(mat_file(&element(14, &opaque))), "[A, B, C, D, Ts] = ssdata(G); save(");
    assert_refused(try_plant(sample("object.mat")), "ssdata(sys)");
    assert_refused(try_plant(sample("object.mat")), "leave out any delay and the time unit");
    assert_refused(try_plant(sample("complex.mat")), "`A` is complex");
    assert_refused(try_plant(format!("{:600}", "MATLAB 7.3 MAT-file")), "'-v7')");
}

#[test]
fn a_damaged_file_never_panics_and_a_packed_one_is_never_misread() {
    let scratch = crate::support::Scratch::new();
    for name in READABLE {
        let bytes = sample(name);
        for place in (0..bytes.len()).step_by(3) {
            let _ = read_plant(scratch.write("cut", &bytes[..place]));
            let mut changed = bytes.clone();
            changed[place] ^= 0x55;
            if let (Ok(read), true) =
                (read_plant(scratch.write("changed", changed)), name.starts_with("packed"))
            {
                assert_eq!(read.blocks().a, plant(CLEAN).blocks().a, "{name} at {place}");
            }
        }
        if name != "octave.mat" {
            assert_refused(try_plant(&bytes[..bytes.len() - 20]), "damaged");
        }
    }
}
