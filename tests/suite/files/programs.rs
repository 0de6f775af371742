use eigenloop::eigopt::Cost;
use eigenloop::formats::read_program;
use eigenloop::nalgebra::{dmatrix, dvector};

use super::{assert_refused, files_in, seed, via};
use crate::support::data;

#[test]
fn every_key_of_a_program_is_read() {
    let (program, x) = (read_program(seed("yaml/program.yaml")).unwrap(), [2.0, 5.0]);
    let Cost::GeneralizedEigenvalue(pairs) = &program.cost else { panic!("wrong cost") };
    assert_eq!(
        (pairs[0].0.at(&x), pairs[0].1.at(&x)),
        (dmatrix![1.0, 5.0; 5.0, 1.0], dmatrix![2.0, 0.0; 0.0, 1.0])
    );
    let constraints: Vec<_> = program.positive.iter().map(|block| block.at(&x)[0]).collect();
    assert_eq!(constraints, [2.0 + 2.0 * 5.0, -(-3.0 + 2.0 + 2.0 * 5.0)]);
    let equalities = program.equalities.unwrap();
    assert_eq!((equalities.a, equalities.b), (dmatrix![1.0, 1.0], dvector![1.0]));
    assert_eq!(
        (program.bounds.lower, program.bounds.upper),
        (vec![0.0, f64::NEG_INFINITY], vec![f64::INFINITY, 5.0])
    );
    assert_eq!(program.start, Some(vec![0.5, 0.5]));
}

#[test]
fn sdpa_subtracts_its_constant_and_mirrors_its_entries() {
    let program = read_program(seed("sdpa/small.dat-s")).unwrap();
    assert_eq!(program.cost, Cost::Linear(vec![1.0, 4.0]));
    let blocks: Vec<_> = program.positive.iter().map(|block| block.at(&[2.0, 5.0])).collect();
    assert_eq!(blocks, [dmatrix![2.0, 1.0; 1.0, 5.0], dmatrix![2.0, 0.0; 0.0, 5.0]]);
}

#[test]
fn a_wrong_program_is_refused() {
    for (rest, words) in [
        ("{linear: [1]}", "one for each of the 2 variables"),
        ("{linear: [1, 1], max_eigenvalue: {constant: 1}}", "cannot stand beside"),
        ("{max_eigenvalue: {constant: [1 2; 3 1]}}", "not symmetric"),
        ("{max_eigenvalue: {constant: [1 0; 0 1], linear: [1, 0]}}", "2 × 2 like the others"),
        ("{max_abs_eigenvalue: {linear: {0: 1}}}", "variable 0 is out of range"),
        ("{max_abs_eigenvalue: {linear: {1: 1, 1.0: 2}}}", "repeated"),
        ("{generalized_eigenvalue: {A: {constant: 1}, B: {constant: [1 0; 0 1]}}}", "give both the same"),
        ("{linear: [1, 1]}\nbounds: {lower: 2, upper: [3, 1]}", "variable 2 has `lower` above"),
        ("{linear: [1, 1]}\npositiv: {constant: 1}", "did you mean `positive`"),
    ] {
        assert_refused(via(format!("variables: 2\nminimize: {rest}"), read_program), words);
    }
    for (rest, words) in [
        ("2\n1\n1 1 1 3 1", "line 5: column 3 is out of range"),
        ("2\n1\n2 1 1 1 1", "matrix 2 is out of range"),
        ("2\n1\n1 1 1 1 1,5", "five numbers"),
        ("2\n1,5\n1 1 1 1 1", "found more"),
        ("2\n1\n1 1 1 2 1\n1 1 2 1 1", "also on line 5"),
        ("-2\n1\n1 1 1 2 1", "off the diagonal"),
        ("2\n", "ends before the cost"),
    ] {
        assert_refused(via(format!("1\n1\n{rest}"), read_program), words);
    }
}

#[test]
fn sdpa_sections_that_pass_for_comments_are_refused() {
    let read = |before: &str, after: &str| {
        via(format!("{before}1\n1\n1\n1\n0 1 1 1 0.5\n1 1 1 1 1\n{after}"), read_program)
    };
    for (section, words) in [
        ("*INTEGER\n*1\n", "line 7: `*INTEGER` asks for integer variables"),
        ("* integer\r\n\r\n* the first\r\n * 1", "integer variables"),
        ("*INTEGER 1", "integer variables"),
        ("*INTEGER\n*RANK1\n*1\n", "line 8: `*RANK1` asks for blocks of rank one"),
    ] {
        assert_refused(read("", section), words);
    }
    assert_eq!(
        read("* Integer program, relaxed\n* 1 variable\n", "*INTEGER\n").unwrap(),
        read("", "").unwrap()
    );
}

#[test]
fn sdplib_is_read() {
    let Some(folder) = data("cases/sdplib") else { return };
    for path in files_in(folder, "dat-s") {
        let first_word =
            std::fs::read_to_string(&path).unwrap().lines().find_map(|line| line.trim().parse().ok());
        assert_eq!(Some(read_program(path).unwrap().variables), first_word);
    }
}
