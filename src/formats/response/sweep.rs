//! Puts the points of a response in order, and settles those that share a frequency.

use crate::formats::fault::{Fault, Parsed};
use crate::formats::reader::Reader;
use crate::linalg::{C64, CMat};
use crate::lti::Measurement;

/// Where two bands meet, at most one frequency in so many is measured twice.
const SEAM_SHARE: usize = 10;
/// Two such measurements are averaged if they differ by no more than this share.
const SEAM_GAP: f64 = 0.25;
/// Sweeps disagree if sorting them together makes the curve so many times as long.
const ZIGZAG: f64 = 2.0;

/// The value at one frequency, and its line, which is 0 outside a table.
pub(super) struct Point {
    pub line: usize,
    pub frequency: f64,
    pub value: CMat,
}

/// How far two values are apart, as a share of the larger.
pub(super) fn distance(a: &CMat, b: &CMat) -> f64 {
    let largest = |entries: &mut dyn Iterator<Item = C64>| entries.map(C64::norm).fold(0.0, f64::max);
    let gap = largest(&mut a.iter().zip(b).map(|(a, b)| a - b));
    if gap == 0.0 { 0.0 } else { gap / largest(&mut a.iter().chain(b).copied()) }
}

impl Reader {
    /// The measurement that these points make, in any order.
    pub(super) fn ordered(&mut self, points: Vec<Point>) -> Parsed<Measurement> {
        let mut notes = Vec::new();
        let points = in_order(points, &mut notes)?;
        notes.iter().for_each(|note| self.note(note));
        let (frequencies, values) = points.into_iter().map(|point| (point.frequency, point.value)).unzip();
        Ok(Measurement::new(frequencies, values)?)
    }
}

/// The points at rising frequencies, each once. What was changed is added to `notes`.
fn in_order(mut points: Vec<Point>, notes: &mut Vec<String>) -> Parsed<Vec<Point>> {
    if let Some(point) = points.iter().find(|point| point.frequency < 0.0) {
        return Err(Fault::at(point.line, "a frequency is negative; keep the positive half of the spectrum"));
    }
    if points.iter().any(|point| point.frequency == 0.0) {
        notes.push("the value at zero frequency was left out".into());
        points.retain(|point| point.frequency != 0.0);
    }
    let length = |points: &[Point]| -> f64 {
        points.windows(2).map(|pair| distance(&pair[0].value, &pair[1].value)).sum()
    };
    let (written, turn) = (length(&points), first_turn(&points));
    points.sort_by(|p, q| p.frequency.total_cmp(&q.frequency));
    points.dedup_by(|p, q| p.frequency == q.frequency && p.value == q.value);
    let groups: Vec<_> = points.chunk_by(|p, q| p.frequency == q.frequency).collect();
    let seams: Vec<_> = groups.iter().filter(|group| group.len() > 1).collect();
    if seams.len() * SEAM_SHARE > groups.len() || length(&points) > ZIGZAG * written {
        let line = turn.or(seams.first().map(|seam| seam[1].line)).unwrap_or(0);
        let problem = "it has several sweeps over the same frequencies, whose values differ";
        return Err(Fault::at(
            line,
            format!("{problem}; keep one in each file, and list the files as plants"),
        ));
    }
    let is_far = |seam: &[Point]| seam.iter().any(|own| distance(&own.value, &seam[0].value) > SEAM_GAP);
    if let Some(seam) = seams.iter().find(|seam| is_far(seam)) {
        return Err(Fault::at(seam[1].line, "a frequency is repeated with quite another value; keep one"));
    }
    if let Some(line) = turn {
        let place = if line > 0 { format!(" at line {line}") } else { String::new() };
        notes.push(format!("the frequencies change direction{place}, and were sorted"));
    }
    if !seams.is_empty() {
        notes.push(format!("the values at {} repeated frequencies were averaged", seams.len()));
    }
    Ok(groups.into_iter().map(mean).collect())
}

/// The line at which the frequencies first change direction.
fn first_turn(points: &[Point]) -> Option<usize> {
    let rises = |pair: &[Point]| pair[1].frequency > pair[0].frequency;
    let mut steps = points.windows(2).filter(|pair| pair[0].frequency != pair[1].frequency);
    let first = rises(steps.next()?);
    steps.find(|pair| rises(pair) != first).map(|pair| pair[1].line)
}

fn mean(group: &[Point]) -> Point {
    let sum = group[1..].iter().fold(group[0].value.clone(), |sum, point| sum + &point.value);
    Point { value: sum.unscale(group.len() as f64), ..group[0] }
}
