//! The library's messages name its options, as in "the option `max_gain`" or "the option `method = auto`". Each way
//! in spells them as its users write them.

const OPENING: &str = "the option `";

/// The message with each `irregular` phrase replaced, and each other option as `spell` gives its name and value.
pub fn respell(message: &str, irregular: &[(&str, &str)], spell: fn(&str, Option<&str>) -> String) -> String {
    let message = irregular.iter().fold(message.to_string(), |text, (old, new)| text.replace(old, new));
    let (mut reworded, mut rest) = (String::new(), message.as_str());
    while let Some((before, inside)) = rest.split_once(OPENING)
        && let Some((option, after)) = inside.split_once('`')
    {
        let (name, value) =
            option.split_once(" = ").map_or((option, None), |(name, value)| (name, Some(value)));
        reworded.extend([before, &spell(name, value)]);
        rest = after;
    }
    reworded + rest
}
