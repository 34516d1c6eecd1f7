//! JSON that no schema guides, read a level at a time.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::decode::{Members, line_of};

/// One value in a [`Document`](crate::Document), which knows its line and keeps its text.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    whole: &'a str,
    json: &'a RawValue,
}

impl<'a> Part<'a> {
    /// `None` if the text is not JSON.
    pub(crate) fn root(whole: &'a str) -> Option<Self> {
        Some(Self { whole, json: serde_json::from_str(whole).ok()? })
    }

    /// Its JSON, as written.
    pub fn text(self) -> &'a str {
        self.json.get()
    }

    /// The line on which it starts, from 1.
    pub fn line(self) -> Option<usize> {
        line_of(self.whole, self.text())
    }

    /// An object's members in order, duplicates included.
    pub fn members(self) -> Option<Vec<(Cow<'a, str>, Self)>> {
        let Members(members) = self.parse()?;
        Some(members.into_iter().map(|(name, json)| (name, Self { json, ..self })).collect())
    }

    /// An object's first member of this name.
    pub fn member(self, name: &str) -> Option<Self> {
        Some(self.members()?.into_iter().find(|(own, _)| own == name)?.1)
    }

    /// An array's items.
    pub fn items(self) -> Option<Vec<Self>> {
        let items: Vec<_> = self.parse()?;
        Some(items.into_iter().map(|json| Self { json, ..self }).collect())
    }

    fn parse<T: Deserialize<'a>>(self) -> Option<T> {
        serde_json::from_str(self.text()).ok()
    }
}
