//! MATLAB scripts: what is read has the value that Octave gives it, and what is skipped cannot change the plant.

use eigenloop::Plant;
use eigenloop::formats::{Content, ReadOptions, parse_plant, read_input};
use eigenloop::nalgebra::{DMatrix, dmatrix};

use super::objects::{assert_response, picked};
use super::{assert_refused, plant, try_plant, via};
use crate::support::{Draws, Scratch, octave};

const SPRING: &str = "A = [0 1; -2 -3];\nB = [0; 1];\nC = [1 0];\n";

/// The value of `X` after these statements.
fn value(statements: &str) -> eigenloop::Result<DMatrix<f64>> {
    let script = format!("{statements}\nA = -eye(size(X, 2)); B = ones(size(X, 2), 1); C = X;");
    Ok(parse_plant(&script)?.blocks().c2.to_dense())
}

fn chosen(script: &str, variable: &str) -> Plant {
    let Content::Plant(plant) = via(script, |path| picked(path, variable)).unwrap().content else {
        panic!("no plant")
    };
    plant
}

fn ignoring(script: &str, names: &str) -> Plant {
    let options = ReadOptions::new(false, names.split(',').map(String::from).collect());
    let Content::Plant(plant) = via(script, |path| read_input(path, &options)).unwrap().content else {
        panic!("no plant")
    };
    plant
}

#[test]
fn notation() {
    for (statements, expected) in [
        ("X = [1 -2, 3 - 4 +5]", dmatrix![1.0, -2.0, -1.0, 5.0]),
        ("a = 2; X = [a (3) a' a (1)' -a^2 2^-1 2^3^2]", dmatrix![2.0, 3.0, 2.0, 2.0, 1.0, -4.0, 0.5, 64.0]),
        (
            "X = [1, 2, ... more\n 3 % it's [open\n\n % alone\n 4 5 6;]",
            dmatrix![1.0, 2.0, 3.0; 4.0, 5.0, 6.0],
        ),
        ("X = 1;\n%{\nX = 2;\n %{\n %}\nX = 3;\n%}", dmatrix![1.0]),
        ("X = [1./[2 4] 1.e1 .5 1d1 −1]", dmatrix![0.5, 0.25, 10.0, 0.5, 10.0, -1.0]),
        ("X = [0:0.5:1; 3:-1:1]'", dmatrix![0.0, 3.0; 0.5, 2.0; 1.0, 1.0]),
        ("p.m = 2; p.spring.k = 8; X = sqrt(p.spring.k/p.m)", dmatrix![2.0]),
        (
            "X = zeros(2); X(1, :) = [1 2]; X(end, end + 1) = 3; X(2) = 4",
            dmatrix![1.0, 2.0, 0.0; 4.0, 0.0, 3.0],
        ),
        ("X = [1 2]; Y = X; Y(1) = 5", dmatrix![1.0, 2.0]),
        (
            "M = diag([2 4]); X = [M\\[2; 2], inv(M)*[4; 4], ([2 4]/M)']",
            dmatrix![1.0, 2.0, 1.0; 0.5, 1.0, 1.0],
        ),
        ("X = blkdiag(1, conv([1 1], [1 2]))", dmatrix![1.0, 0.0, 0.0, 0.0; 0.0, 1.0, 3.0, 2.0]),
        ("X = 1; disp('X = 2; % no'), title(\"it's\"), hold on, X, pi = 3; X = X*pi", dmatrix![3.0]),
        ("x = -4; X = imag([(x')^0.5, conj(x)^0.5])", dmatrix![2.0, 2.0]),
        ("P = [1 2; 3 4]; X = [P(numel([1, 1]), end) P((end))]", dmatrix![4.0, 4.0]),
        ("X = lqr(1); for k = 1:3, y(k) = k; end, X = 7", dmatrix![7.0]),
    ] {
        assert_eq!(value(statements).unwrap(), expected, "{statements}");
    }
}

#[test]
fn a_function_file_is_read_as_a_script() {
    let text = format!("function [A, B, C] = linearized_model()\n{SPRING}end\nfunction other\nA = 1;\nend");
    assert_eq!(plant(&text).blocks(), plant(SPRING).blocks());
    assert_refused(try_plant("function A = f(k)\nA = -k; B = 1; C = 1;"), "`k` is an argument");
}

#[test]
fn a_statement_that_could_change_the_plant_is_an_error_at_its_line() {
    #[rustfmt::skip]
    let statements = [
        "A = expm(A);", "A(3, 3, 2) = 1;", "A(1, :) = [];", "[A, B] = linmod('x');", "[~, B(:, 1)] = f(1);", "A += 1;",
        "A++;", "x = A = 2;", "if true, A = -A; end", "if x A = 1; end", "for A = 1:2, end", "for (B = 1:2) end",
        "while 0, else C(1) = 2; end", "try, catch A, end", "load gains.mat", "load('x.mat')", "parameters", "setup()",
        "y = evalc('A = 1');", "run other", "sim('model');", "syms a B", "global A", "clear A*", "if x, clear, end", "D = rand;",
        "Ts = getTs();", "A = A > 0;", "B = [0; 1 2];", "k = input('k'); A = k*A;", "if x, return, end, A = 2*A;",
        "A.x = 1;", "A{1} = 2;", "A = 'text", "A = [1 2", "if x", "sys = ss(A, B, C, 0); set(sys, 'Ts', 1)",
        "sys = ss(A, B, C, 0); sys = c2d(sys, 1);", "sys = ss(A, B, C, 0); sys.A(1) = 2;",
        "if (x) return; end, A = 2*A;", "for k = 1:2 tweak; end", "if (x) heavy; end", "if (1) A++; end", "while x load y, end",
        "switch x, case 'a' tweak, end", "if x, elseif (y) [A, B] = f(1); end", "try, catch set(A, 1), end", "if (A = 1) end",
        "x = (A(1, 2) = 3);", "x = ++A;", "x = A--;", "x = 1; %{", "disp(\"a \\\" b\"); A = 1; disp(\"\\\"\");", "end",
        "ans = 1; 2; A = ans;", "sys = ss(A, B, C, 0); sys.set('Ts', 1)", "sys = ss(A, B, C, 0); if (1) set(sys, 'Ts', 1); end",
    ];
    for statement in statements {
        let result = try_plant(format!("{SPRING}{statement}\n"));
        let is_at_line = matches!(result, Err(eigenloop::Error::File { line: Some(4), .. }));
        assert!(is_at_line, "{statement}: {result:?}");
    }
    assert_refused(try_plant(format!("{SPRING}clear B")), "`B` is missing");
    assert_refused(try_plant(format!("{SPRING}E = rand(2);")), "the option `ignore = E`");
    assert_refused(try_plant(format!("{SPRING}dt = 0.01;")), "the option `ignore = dt`");
}

#[test]
fn a_script_that_assigns_no_numbers_gets_no_yaml_error() {
    for (text, words) in [("load x.mat", "could change any"), ("[A, B, C] = linmod('x');", "`linmod`")] {
        assert_refused(eigenloop::read_plant(Scratch::new().write("plant.m", text)), words);
    }
}

#[test]
fn what_cannot_change_it_is_skipped() {
    let rest = "K = lqr(A, B, eye(2), 1); e = eig(A - B*K)\n[y, t] = step(A, B, C, 0);\nfigure; plot(t, y(:, end)'), grid on\n\
                if K(1) > 0, disp(A), end\nf = @(x) x.^2; set(gca, 'FontSize', 12)\nreturn\nA = 1;";
    assert_eq!(plant(&format!("clear all; close all; clc\n{SPRING}{rest}")).blocks(), plant(SPRING).blocks());
}

#[test]
fn models() {
    let sampled = plant(&format!("{SPRING}sys = ss(A, B, C, 0, 0.5, 'InputName', 'force');"));
    assert_eq!((sampled.time().dt(), &sampled.labels.inputs[..]), (Some(0.5), &["force".to_string()][..]));
    let lag = |s| (-2.0 * s as eigenloop::nalgebra::Complex<f64>).exp() / (3.0 * s + 1.0);
    for script in [
        "s = tf('s'); G = exp(-2*s)/(3*s + 1)",
        "num = 1; den = [3 1]; G = tf(num, den, 'InputDelay', 2);",
        "G = zpk([], -1/3, 1/3); G.OutputDelay = 2;",
        "G = dss(-1, 1, 1, 0, 3); G.ioDelay = 2;",
    ] {
        assert_response(&plant(script), |s| dmatrix![lag(s)]);
    }
    let matrix = plant("s = tf('s');\nG = [exp(-2*s)/(3*s + 1) 2; 1/(s + 1)^2 - 1 -s/(s + 2)];");
    assert_response(
        &matrix,
        |s| dmatrix![lag(s), 2.0.into(); 1.0 / ((s + 1.0) * (s + 1.0)) - 1.0, -s / (s + 2.0)],
    );
    assert_response(&plant("G = tf({1, [1 0]}, {[1 1], [1 2]})"), |s| {
        dmatrix![1.0 / (s + 1.0), s / (s + 2.0)]
    });
    assert_response(&plant("G = zpk([], [-1+2i, -1-2i], 5)"), |s| dmatrix![5.0 / (s * s + 2.0 * s + 5.0)]);
    assert_refused(try_plant("G = tf(1, [1 2], 0.1, 'Variable', 'z^-1')"), "too few coefficients");
    assert_refused(try_plant("G = ss(-1, 1, 1, 0, 'InputD', 2)"), "`InputD`");
}

#[test]
fn among_several_models_the_user_picks() {
    let script = format!("{SPRING}W = tf(1, [1 1]);");
    assert_refused(try_plant(&script), "several models: A, W (transfer function)");
    assert_eq!(chosen(&script, "A").blocks(), plant(SPRING).blocks());
    assert_eq!(chosen(&script, "W").order(), 1);
    // The plant is not read, so the controller must not be taken for it.
    assert_refused(try_plant("G = tf(f(1), [1 1]); K = tf(1, [1 0]);"), "several models");
}

#[test]
fn a_function_that_the_script_defines_is_passed_over() {
    let twice = "function y = twice(x)\nif x, y = 2*x(end); end\nA = 1;\nend\n";
    assert_eq!(plant(&format!("1;\n{twice}{SPRING}")).blocks(), plant(SPRING).blocks());
    assert_eq!(value(&format!("X = 1;\n{twice}X = 2;")).unwrap(), dmatrix![2.0]);
    for (script, words) in [
        (format!("{SPRING}{twice}B = twice(B);"), "the function `twice` of this file"),
        (format!("{SPRING}B = sqrt(B);\nfunction y = sqrt(x)\ny = x;\nend"), "the function `sqrt`"),
        (format!("{SPRING}f(1);\nfunction f(x)\nassignin('caller', 'A', x);\nend"), "`f` could change"),
        (format!("function main\n{SPRING}f(1);\nfunction f(x)\nA = x;\nend\nend"), "`f` could change"),
        (format!("{twice}{SPRING}"), "put `1;` on the first line"),
    ] {
        assert_refused(try_plant(script), words);
    }
}

#[test]
fn a_loose_time_is_refused_whatever_the_poles_and_each_cure_works() {
    for (script, name, call) in [
        ("A = 2; B = 1; C = 1; D = 3; dt = 0.01;", "dt", "ss(A, B, C, D, dt)"),
        ("num = 1; den = [1 -2 1]; Ts = 0.01;", "Ts", "tf(num, den, Ts)"),
        ("A = -1; B = 1; C = 1; delay = 3;", "delay", "ss(A, B, C, 0, 'InputDelay', delay)"),
    ] {
        assert_refused(try_plant(script), &format!("`plant = {call}`"));
        assert_refused(try_plant(script), &format!("`ignore = {name}`"));
        let (with, without) = (plant(&format!("{script} plant = {call}")), ignoring(script, name));
        assert!(with.time().dt().is_some() || with.pade().is_some());
        assert!(without.time().dt().is_none() && without.pade().is_none());
    }
    assert_refused(
        via("A = 2; B = 1; C = 1; Ts = 1; G = ss(A, B, C, 0);", |path| picked(path, "A")),
        "`Ts` may",
    );
    assert_refused(try_plant("A = 2; B = 1; C = 1; Ts = 1; delay = 2;"), "save -v7");
    assert_refused(try_plant("A = 2; B = 1; C = 1; h = 1;"), "make the plant with `ss` or `tf`");
}

#[test]
fn parameters_are_no_plant() {
    let numbers = "a = 2; b = 3; c = 4; d = 5;";
    assert_eq!(plant(numbers).order(), 1);
    for rest in ["num = [a b]; den = [1 c d];", "G = tf([a b], [1 c d]);"] {
        assert_response(&plant(&format!("{numbers}{rest}")), |s| {
            dmatrix![(2.0 * s + 3.0) / (s * s + 4.0 * s + 5.0)]
        });
    }
    let among = format!("{numbers} F = [0 1; -a -b];");
    assert_refused(try_plant(&among), "were taken for parameters");
    assert_eq!(chosen(&among, "a").blocks(), plant(numbers).blocks());
    assert_refused(try_plant("p.a = 2; p.b = 3; p.c = 4; F = [0 1; -p.a -p.b];"), "holds no plant");

    let structure = "mass = 2; damping = 1; stiffness = 8; B = 1; C = 1;";
    assert_eq!(plant(&format!("{structure} d = 0.3;")).blocks(), plant(structure).blocks());
    assert_refused(try_plant("mass = 2; damping = 1; stiffness = 8; b = 0.1; c = 1;"), "missing");
    let with_area = format!("{structure} A = 0.05;");
    assert_refused(try_plant(&with_area), "several models: stiffness, A");
    assert_eq!(chosen(&with_area, "stiffness").blocks(), plant(structure).blocks());
    assert_refused(try_plant(format!("{SPRING}num = 1; den = [1 1];")), "several models: A, num");
}

#[test]
fn whatever_may_be_a_model_is_a_choice() {
    #[rustfmt::skip]
    let others = [
        "P = exp(-0.5*tf('s'))*G;", "P = inv(2)*G;", "P = actuated(G);", "[P, x] = actuated(G);", "P = dcgain(G)*G;",
        "m.G = G; clear G; P = 2*m.G;", "c2d(G, 1)", "2*G", "B = 2*B;",
    ];
    for other in others {
        assert_refused(try_plant(format!("{SPRING}G = ss(A, B, C, 0); {other}")), "several models");
    }
    for other in ["G = ss(A, [B B], C, 0);", "G = ss(A, B, eye(2), 0);", "D = 1; G = ss(A, B, C, 0);"] {
        assert_refused(try_plant(format!("{SPRING}{other}")), "several models: A, G");
    }
    assert_refused(try_plant("P = tf(1, [1 1]); G = actuated(P);"), "as with the option `variable = P`");
    let measures =
        "G = ss(A, B, C, 0); k = 1/dcgain(G); p = roots(G.A(1, :)); [y, t] = step(G); show(G), tf(G), G";
    assert_eq!(plant(&format!("{SPRING}{measures}")).blocks(), plant(SPRING).blocks());
    assert_eq!(plant(&format!("{SPRING}ss(A, B, C, 0, 0.1)")).time().dt(), Some(0.1));
    assert_refused(try_plant("x = 1; tf(1, [1 1]), tf(1, [1 0])"), "several models have no name");
}

#[test]
fn a_refusal_names_its_cause() {
    assert_refused(try_plant(format!("{SPRING}E = eig(A);")), "the value of `E` is not known");
    for (more, names) in [("BW = 10;", "BW"), ("C1 = 1e-3; C2 = 2e-3;", "C1,C2")] {
        let script = format!("{SPRING}{more}");
        assert_refused(try_plant(&script), &format!("`ignore = {names}`"));
        assert_eq!(ignoring(&script, names).blocks(), plant(SPRING).blocks());
    }
    assert_refused(try_plant("A = -speye(4500); B = 1; C = 1;"), "a script's matrices are read as dense");
}

#[test]
fn a_controller_file_may_name_a_script() {
    let scratch = Scratch::new();
    scratch.write("K.m", "K = tf([2 1], [1 0]);");
    let file = scratch.write("k.yaml", "controller: K.m\nfeedback: negative");
    eigenloop::formats::read_controller(file, &plant(SPRING), false).unwrap();
}

#[test]
fn limits() {
    let doubling = format!("X = [1 1];{}", "X = [X X; X X];".repeat(40));
    let deep = format!("X = {}1{};", "(".repeat(100_000), ")".repeat(100_000));
    let busy = format!("X = ones(300);{}", "X = X*X/300;".repeat(100));
    for script in
        ["X = ones(1e5);", "X = 1:1e12;", "X(1e9, 1e9) = 1;", "X = diag(1, 1e18);", &doubling, &deep, &busy]
    {
        let error = value(script).unwrap_err().to_string();
        assert!(error.contains("limit"), "{error}");
    }
    assert_eq!(value(&format!("X = {}1;", "- ".repeat(100_000))).unwrap(), dmatrix![1.0]);
}

/// An expression whose value is 2 × 2, with spaces wherever MATLAB allows them.
fn expression(draws: &mut Draws, depth: usize) -> String {
    let mut pick = |choices: &[&'static str]| choices[draws.between(0.0, choices.len() as f64) as usize];
    if depth == 0 {
        return pick(&[
            "P",
            "Q",
            "P'",
            "Q.'",
            "eye(2)",
            "[a -b; b - a 2]",
            "[1:2; a (b)]",
            "P(:, [2 1])",
            "diag(Q(end, :))",
        ])
        .into();
    }
    #[rustfmt::skip]
    let form = pick(&[
        "$ + $", "$-$", "$*$", "$ .* $", "-$", "($)'", "($)^2", "a*$", "$/b", "$/P", "Q\\($)", "$./Q", "-a^2*$", "2^-a*$", "($).^2",
        "($ - -b)", "sin($)", "[[1 0]*($); [a -1]*($)]", "(full($) + [a b])", "kron($, a)", "P^-1*$", "$*a/b*2", "1 - $",
    ]);
    let mut parts = form.split('$');
    let first = parts.next().unwrap().to_string();
    parts.fold(first, |text, part| text + &expression(draws, depth - 1) + part)
}

#[test]
fn random_expressions_have_octaves_values() {
    const KNOWN: &str = "a = 1.5; b = -0.75; P = [2 1; -1 3]; Q = [1 0.5; 0.25 -2];";
    let Some(mut octave) = octave() else { return };
    let mut draws = Draws::new(4);
    // Octave takes `--` for its decrement.
    let all: Vec<_> =
        (0..400).map(|_| expression(&mut draws, 3)).filter(|text| !text.contains("--")).collect();
    let lines: Vec<_> = all.iter().map(|text| format!("printf('%.17g\\n', {text});")).collect();
    let scratch = Scratch::new();
    let output =
        octave.arg(scratch.write("values.m", format!("{KNOWN}\n{}", lines.join("\n")))).output().unwrap();
    let numbers: Vec<f64> =
        String::from_utf8_lossy(&output.stdout).lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(numbers.len(), 4 * all.len(), "{}", String::from_utf8_lossy(&output.stderr));
    for (text, expected) in all.iter().zip(numbers.chunks(4)) {
        let (got, expected) =
            (value(&format!("{KNOWN} X = {text};")).unwrap(), DMatrix::from_column_slice(2, 2, expected));
        assert!((&got - &expected).norm() <= 1e-11 * (1.0 + expected.norm()), "{text}: {got} {expected}");
    }
}
