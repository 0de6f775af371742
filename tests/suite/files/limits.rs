use eigenloop::formats::{read_job, read_program};
use eigenloop::read_plant;

use super::workspaces::{element, mat_file, words};
use super::{assert_refused, try_plant, via};
use crate::support::Scratch;

const REFUSAL: &str = "past the limit";

#[test]
fn a_small_text_cannot_grow_large() {
    let laughs: String =
        (1..12).map(|k| format!("k{k}: &a{k} [{}]\n", format!("*a{},", k - 1).repeat(10))).collect();
    for text in [
        "A: {rows: 3e9, cols: 3e9, entries: []}\nB: 0\nC: 0".into(),
        "A: {rows: 1e5, cols: 1e5, entries: []}\nB: 0\nC: 0\ndelay: 1".into(),
        "A: 0\nE: {rows: 1e5, cols: 1e5, entries: [[1, 2, 1]]}\nB: {rows: 1e5, cols: 1, entries: []}\nC: 0"
            .into(),
        "A: -1\nB: {rows: 1, cols: 3e4, entries: []}\nC: {rows: 3e4, cols: 1, entries: []}".into(),
        "A: -1\nB1: {rows: 1, cols: 3e4, entries: []}\nB2: 1\nC1: 1\nC2: 1".into(),
        format!("k0: &a0 1\n{laughs}"),
        format!("A: {}{}", "[".repeat(100), "]".repeat(100)),
        format!("A: [{}]", "0,".repeat(5_000_001)),
        format!("tf: {}s{}", "(".repeat(100), ")".repeat(100)),
        format!("tf: {}1", "1+".repeat(6000)),
        "tf: 1/(s+1)^1e9".into(),
        "tf: 1/z\ndt: 1e-9\ndelay: 1".into(),
        "# name: A\n# type: matrix\n# rows: 90000\n# columns: 90000\n".into(),
    ] {
        assert_refused(try_plant(text), REFUSAL);
    }
    let values = format!("[{}]", "1,".repeat(100));
    let job = format!(
        "plant: a*b*c/s\nparameters: {{a: {values}, b: {values}, c: {values}}}\nminimize: {{hinf: S}}"
    );
    assert_refused(via(job, read_job), REFUSAL);
    for program in
        ["variables: 1e9\nminimize: {linear: [1]}", "1000000000\n1\n1\n", "1\n1\n1000000000\n1\n1 1 1 1 1"]
    {
        assert_refused(via(program, read_program), REFUSAL);
    }
}

#[test]
fn a_huge_sparse_plant_is_not_sampled() {
    let empty = |rows, cols| format!("{{rows: {rows}, cols: {cols}, entries: []}}");
    let text = format!("A: {}\nB: {}\nC: {}", empty(30_000, 30_000), empty(30_000, 1), empty(1, 30_000));
    assert_refused(try_plant(text).unwrap().sample(0.1), REFUSAL);
}

#[test]
fn a_declared_size_is_checked_before_it_is_unpacked() {
    let header = |side: u32| [words(&[6, 0]), words(&[side, side]), element(1, b"A")].concat();
    for (side, bytes) in [(50_000, 1000), (1, u32::MAX)] {
        let array = [&14_u32.to_be_bytes()[..], &bytes.to_be_bytes(), &header(side)].concat();
        let packed = miniz_oxide::deflate::compress_to_vec_zlib(&array, 6);
        assert_refused(try_plant(mat_file(&element(15, &packed))), REFUSAL);
    }
}

#[test]
fn a_large_or_self_naming_file_is_refused() {
    let scratch = Scratch::new();
    std::fs::File::create(scratch.path("large.yaml")).unwrap().set_len(1 << 28).unwrap();
    assert_refused(read_plant(scratch.path("large.yaml")), REFUSAL);
    scratch.write("A.mtx", "%%MatrixMarket matrix array real general\n90000 90000\n");
    assert_refused(read_plant(scratch.write("plant.yaml", "D: A.mtx")), REFUSAL);
    scratch.write("A.csv", format!("{}0", "0|".repeat(5_000_001)));
    assert_refused(read_plant(scratch.write("plant.yaml", "D: A.csv")), "the number of values");
    assert_refused(
        read_job(scratch.write("job.yaml", "plant: job.yaml\nminimize: {hinf: S}")),
        "unknown key",
    );
}
