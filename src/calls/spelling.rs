//! A keyword's value as the words that its flag would take.

use clap::{Arg, ArgAction};

use crate::formats::{Document, Item};

/// What stands between the two numbers of a pair, by how the name of the flag's value begins.
const JOINTS: [(&str, &str); 3] = [("LOW:HIGH", ":"), ("BLOCK", "x"), ("INPUT=", "@")];
const TWO_NUMBERS: &str = "give two numbers, as in (LOW, HIGH)";

type Spelled<T> = Result<T, &'static str>;

/// A word for each time that the flag is given.
pub fn words(flag: &Arg, value: &Document) -> Spelled<Vec<String>> {
    let form = flag.get_value_names().and_then(|names| names.first()).map_or("", |name| name.as_str());
    let joint = JOINTS.iter().find(|own| form.starts_with(own.0)).map(|own| own.1);
    let words = match (value.item(), form) {
        (Item::Object(pairs), _) if form.contains('=') => {
            let assigned = |(name, value): &(String, Document)| {
                Ok(Vec::from_iter(each(value, joint, true)?.iter().map(|word| format!("{name}={word}"))))
            };
            pairs.iter().map(assigned).collect::<Spelled<Vec<_>>>()?.concat()
        }
        (_, "MATRIX") if items(value).is_some() => {
            vec![format!("[{}]", each(value, Some(" "), true)?.join("; "))]
        }
        (Item::Whole(_) | Item::Number(_), _) if joint == Some(":") => return Err(TWO_NUMBERS),
        (_, "LIST") => vec![each(value, None, false)?.join(",")],
        _ => each(value, joint, joint == Some(":"))?,
    };
    match (words.len(), flag.get_action()) {
        (1, _) | (_, ArgAction::Append) => Ok(words),
        _ => Err("it takes one value, and not a list"),
    }
}

/// A word for each item, with `joint` inside those that are lists. If `is_tuple`, a flat list is one such item.
fn each(value: &Document, joint: Option<&str>, is_tuple: bool) -> Spelled<Vec<String>> {
    let Some(all) = items(value) else { return Ok(vec![scalar(value)?]) };
    let is_flat =
        all.iter().all(|own| matches!(own.item(), Item::Whole(_) | Item::Number(_) | Item::Flag(_)));
    let word = |item: &Document| match (items(item), joint) {
        (Some(parts), Some(":")) if parts.len() != 2 => Err(TWO_NUMBERS),
        (Some(parts), Some(joint)) => Ok(parts.iter().map(entry).collect::<Spelled<Vec<_>>>()?.join(joint)),
        _ => scalar(item),
    };
    if is_tuple && is_flat { Ok(vec![word(value)?]) } else { all.iter().map(word).collect() }
}

/// Those of a list, or the rows of a matrix.
fn items(value: &Document) -> Option<Vec<Document>> {
    match value.spelled_out().item() {
        Item::List(items) => Some(items.clone()),
        Item::Numbers(numbers) => Some(numbers.iter().copied().map(Document::from).collect()),
        _ => None,
    }
}

fn entry(value: &Document) -> Spelled<String> {
    if let Item::Flag(flag) = value.item() { Ok(u8::from(*flag).to_string()) } else { scalar(value) }
}

fn scalar(value: &Document) -> Spelled<String> {
    match value.item() {
        Item::Text(text) => Ok(text.clone()),
        Item::Whole(count) => Ok(count.to_string()),
        Item::Number(number) => Ok(number.to_string()),
        Item::Flag(_) => Err("it takes a number or a word, and not True or False"),
        _ => Err("it takes numbers or words"),
    }
}
