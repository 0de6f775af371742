//! The values under `tuned`.

use crate::diagram::{Tuned, Value};
use crate::formats::controller;
use crate::formats::document::Document;
use crate::formats::fault::Parsed;
use crate::formats::reader::Reader;
use crate::formats::tree::Node;
use crate::text::quote;

impl From<&Tuned> for Document {
    fn from(tuned: &Tuned) -> Self {
        let value = |value: &Value| match value {
            Value::Number(number) => Self::from(*number),
            Value::Table(numbers) => numbers[..].into(),
            Value::Block(block) => Self::from(block.system())
                .with_some("dt", block.system().time().dt())
                .with_some("pid", block.pid()),
        };
        tuned.iter().fold(Self::object(), |all, (name, own)| all.with(name, value(own)))
    }
}

pub(in crate::formats) fn read_tuned(reader: &mut Reader, node: &Node) -> Parsed<Tuned> {
    if !node.is_map() {
        return Err(node.expected("names with their values, such as {kp: 2.5}"));
    }
    node.pairs().iter().try_fold(Tuned::default(), |tuned, [key, node]| {
        let name = key.text()?.trim();
        let value = match node {
            _ if tuned.get(name).is_some() => {
                return Err(key.fault(format!("{} is repeated; keep one", quote(name))));
            }
            _ if node.is_map() => controller::block(reader, node).map(Value::Block),
            _ if node.as_list().is_some() => reader.vector(node).map(Value::Table),
            _ => node.number().map(Value::Number),
        };
        Ok(tuned.with(name, value.map_err(|fault| fault.or_at(key.line).within(name))?))
    })
}
