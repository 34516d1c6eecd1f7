//! The `PATH=VALUE` arguments of `gnmid set`.

use std::path::Path;
use std::str::FromStr;

use gnmid_client::FullPath;
use gnmid_schema::read_text;
use serde_json::value::RawValue;

#[derive(Clone)]
pub(super) struct Assignment {
    pub(super) path: FullPath,
    pub(super) json: String,
}

impl Assignment {
    /// Reads arguments of which each is `PATH=VALUE`, or a `PATH` whose value is the next.
    pub(super) fn from_arguments(arguments: &[String]) -> Result<Vec<Self>, String> {
        let mut assignments = Vec::new();
        let mut arguments = arguments.iter().map(String::as_str);
        while let Some(argument) = arguments.next() {
            let pair = split(argument).or_else(|| Some((argument, arguments.next()?)));
            let (path, value) = pair.ok_or_else(|| without_value(argument))?;
            assignments.push(Self::new(path, value)?);
        }
        Ok(assignments)
    }

    fn new(path: &str, value: &str) -> Result<Self, String> {
        let path = path.parse::<FullPath>().map_err(|error| error.to_string())?;
        let json = match value.strip_prefix('@') {
            Some(file) => read_json(file)?,
            None if check_json(value).is_ok() => value.to_owned(),
            None => json_string(value),
        };
        Ok(Self { path, json })
    }
}

impl FromStr for Assignment {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (path, value) = split(text).ok_or_else(|| without_value(text))?;
        Self::new(path, value)
    }
}

/// An unclosed bracket hides the `=`, and is then the error to report.
fn without_value(text: &str) -> String {
    match text.parse::<FullPath>() {
        Ok(_) => format!("{text} has no value: write PATH=VALUE"),
        Err(error) => error.to_string(),
    }
}

/// Splits at the first `=` that is not in a key.
fn split(text: &str) -> Option<(&str, &str)> {
    let mut is_in_key = false;
    let mut chars = text.char_indices();
    while let Some((index, c)) = chars.next() {
        match c {
            '=' if !is_in_key => return Some((&text[..index], &text[index + 1..])),
            '[' | ']' => is_in_key = c == '[',
            '\\' => drop(chars.next()),
            _ => {}
        }
    }
    None
}

fn read_json(file: &str) -> Result<String, String> {
    let path = Path::new(file);
    let text = read_text(path).map_err(|error| format!("cannot read {}", error.in_file(path)))?;
    match check_json(&text) {
        Ok(()) => Ok(text),
        Err(cause) if text.trim_start().starts_with(['{', '[']) => {
            Err(format!("{file} is not valid JSON: {cause}"))
        }
        Err(_) => Ok(json_string(text.strip_suffix('\n').unwrap_or(&text))),
    }
}

fn check_json(text: &str) -> Result<(), serde_json::Error> {
    serde_json::from_str::<&RawValue>(text).map(drop)
}

fn json_string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_value_starts_at_the_first_equals_sign_outside_keys() {
        assert_eq!(split(r"/a[k=x\]=y]/b=c=[d"), Some((r"/a[k=x\]=y]/b", "c=[d")));
        assert_eq!(split("/a[k=v]"), None);
    }
}
