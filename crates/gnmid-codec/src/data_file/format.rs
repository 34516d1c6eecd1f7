//! Telling the kinds of data file apart.

use std::path::Path;

use super::error::ContentError;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    Json,
    Yaml,
    /// `set` and `delete` lines.
    Commands,
}

impl Format {
    /// Goes by the first line that says anything, and by the name where that leaves a doubt.
    pub(super) fn detect(file: &Path, text: &str) -> Result<Self, ContentError> {
        let mut lines = (1..).zip(text.lines().map(str::trim));
        let Some((number, line)) =
            lines.find(|(_, line)| !line.is_empty() && !line.starts_with('#'))
        else {
            return Err(ContentError(None, "the file holds no data".to_owned()));
        };
        let named = Self::named(file);
        let first_word = line.split_whitespace().next().unwrap_or_default();
        if line.starts_with(['{', '[']) {
            // YAML would read many a broken JSON text too, and not as it was meant.
            let has_comment = text.trim_start().starts_with('#');
            let is_yaml = named.map_or(has_comment, |named| named == Self::Yaml)
                && serde_json::from_str::<&serde_json::value::RawValue>(text).is_err();
            return Ok(if is_yaml { Self::Yaml } else { Self::Json });
        }
        if matches!(first_word, "set" | "delete") {
            return Ok(Self::Commands);
        }
        if first_word.ends_with(':') || matches!(first_word, "---" | "%YAML") {
            return Ok(Self::Yaml);
        }
        let unknown =
            || ContentError(Some(number), "expected JSON, YAML or `set` lines".to_owned());
        named.or(line.contains(" :").then_some(Self::Yaml)).ok_or_else(unknown)
    }

    fn named(file: &Path) -> Option<Self> {
        match file.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "json" => Some(Self::Json),
            "yaml" | "yml" => Some(Self::Yaml),
            "cli" | "set" => Some(Self::Commands),
            _ => None,
        }
    }
}
