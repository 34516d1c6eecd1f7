//! The modules that one device implements, from its NETCONF hello or its YANG library.
//!
//! Such files are captures of a session, and seldom tidy. So elements are known by their local
//! names alone, wherever they stand, and whatever surrounds them is passed over.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use quick_xml::escape::unescape;
use quick_xml::events::Event;
use serde_json::Value as Json;

use crate::read_text;

/// It bounds the recursion over XML. serde_json has the same limit.
const MAX_DEPTH: usize = 128;

/// A module that a device announces.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ListedModule {
    /// The module's name.
    pub name: String,
    /// Its revision, if the device gives one.
    pub revision: Option<String>,
    /// The features that are enabled. Any others are not.
    pub features: Vec<String>,
    /// Whether the device only imports it, and has none of its nodes.
    pub is_import_only: bool,
}

/// Why a file gave no modules.
#[derive(Debug, thiserror::Error)]
#[error("{}{}: {cause}", file.display(), line.map(|line| format!(":{line}")).unwrap_or_default())]
pub struct ModuleSetError {
    /// The file.
    pub file: PathBuf,
    /// The line, where one is at fault.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
}

/// Reads a NETCONF hello, or a YANG library of RFC 7895 or RFC 8525, in XML or JSON.
///
/// Each module comes once, in the order of their names. Those that hold deviations are among them.
pub fn read_module_set(file: &Path) -> Result<Vec<ListedModule>, ModuleSetError> {
    let error = |line, cause: &dyn ToString| ModuleSetError {
        file: file.to_owned(),
        line,
        cause: cause.to_string(),
    };
    let text = read_text(file).map_err(|cause| error(cause.line(), &cause))?;
    let root = if text.trim_start().starts_with('{') {
        let json = serde_json::from_str(&text).map_err(|cause| error(None, &cause))?;
        Element::from_json("", &json)
    } else {
        Element::from_xml(&text).map_err(|(offset, cause)| {
            let line = text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
            error(Some(line), &cause)
        })?
    };
    let mut modules = ModuleSet::default();
    modules.add_all_in(&root);
    if modules.0.is_empty() {
        return Err(error(
            None,
            &"it lists no modules; expected a NETCONF hello or a YANG library",
        ));
    }
    Ok(modules.0.into_values().collect())
}

/// The modules found so far, by name.
#[derive(Default)]
struct ModuleSet(BTreeMap<String, ListedModule>);

impl ModuleSet {
    fn add_all_in(&mut self, parent: &Element) {
        for element in &parent.children {
            match element.name.as_str() {
                "capability" => self.add_capability(&element.text),
                "module" | "import-only-module" => self.add_library_entry(element),
                _ => self.add_all_in(element),
            }
        }
    }

    /// A module's capability is `NAMESPACE?module=NAME&revision=DATE&features=A,B&deviations=C,D`.
    fn add_capability(&mut self, uri: &str) {
        // A terminal may have wrapped the line anywhere.
        let uri: String = uri.split_whitespace().collect();
        let mut module = ListedModule::default();
        let mut deviations = Vec::new();
        for (key, value) in uri.split(['?', '&']).filter_map(|part| part.split_once('=')) {
            let items = value.split(',').filter(|item| !item.is_empty()).map(str::to_owned);
            // Some captures are escaped twice, and some devices write the singular.
            match key.trim_start_matches("amp;") {
                "module" => value.clone_into(&mut module.name),
                "revision" if !value.is_empty() => module.revision = Some(value.to_owned()),
                "features" | "feature" => module.features.extend(items),
                "deviations" | "deviation" => deviations.extend(items),
                _ => {}
            }
        }
        self.add(module);
        for name in deviations {
            self.add(ListedModule { name, ..ListedModule::default() });
        }
    }

    fn add_library_entry(&mut self, entry: &Element) {
        self.add(ListedModule {
            name: entry.text_of("name").unwrap_or_default(),
            revision: entry.text_of("revision"),
            features: entry.all("feature").filter_map(Element::trimmed_text).collect(),
            is_import_only: entry.name == "import-only-module"
                || entry.text_of("conformance-type").is_some_and(|kind| kind == "import"),
        });
        for deviation in entry.all("deviation") {
            // RFC 7895 gives a name and a revision, and RFC 8525 just the name.
            let name = deviation.text_of("name").or_else(|| deviation.trimmed_text());
            self.add(ListedModule {
                name: name.unwrap_or_default(),
                revision: deviation.text_of("revision"),
                ..ListedModule::default()
            });
        }
    }

    /// Of a module's several revisions, the implemented one wins, and then the newest.
    fn add(&mut self, module: ListedModule) {
        if module.name.is_empty() {
            return;
        }
        let known = self.0.entry(module.name.clone()).or_insert_with(|| module.clone());
        if known.revision.is_none()
            || module.revision.is_none()
            || known.revision == module.revision
        {
            known.revision = known.revision.take().or(module.revision);
            known.is_import_only &= module.is_import_only;
            known.features.extend(module.features);
        } else if (!module.is_import_only, &module.revision)
            > (!known.is_import_only, &known.revision)
        {
            *known = module;
        }
        known.features.sort();
        known.features.dedup();
    }
}

/// An element of XML, or a member of JSON.
#[derive(Default)]
struct Element {
    /// Without a prefix or a module's name.
    name: String,
    text: String,
    children: Vec<Element>,
}

impl Element {
    fn named(name: &str) -> Self {
        let name = name.rsplit_once(':').map_or(name, |(_, local)| local);
        Self { name: name.to_owned(), ..Self::default() }
    }

    /// The items of an array become namesakes, as they are in XML.
    fn from_json(name: &str, json: &Json) -> Self {
        let mut element = Self::named(name);
        json.as_str().unwrap_or_default().clone_into(&mut element.text);
        for (name, member) in json.as_object().into_iter().flatten() {
            let items = member.as_array().map_or(std::slice::from_ref(member), Vec::as_slice);
            element.children.extend(items.iter().map(|item| Self::from_json(name, item)));
        }
        element
    }

    /// A root that holds all the documents in `text`. An error comes with its offset.
    fn from_xml(text: &str) -> Result<Self, (usize, String)> {
        let mut reader = quick_xml::Reader::from_str(text);
        let config = reader.config_mut();
        config.allow_dangling_amp = true;
        config.allow_unmatched_ends = true;
        config.check_end_names = false;
        let mut current = Self::default();
        let mut parents = Vec::new();
        loop {
            let offset = reader.buffer_position() as usize;
            match reader.read_event().map_err(|cause| (offset, cause.to_string()))? {
                Event::Start(_) if parents.len() == MAX_DEPTH => {
                    return Err((offset, "the elements are nested too deeply".to_owned()));
                }
                Event::Start(tag) => {
                    let child = Self::named(tag.local_name().as_ref());
                    parents.push(std::mem::replace(&mut current, child));
                }
                // In published files, tags do not always pair up. An end tag closes all that is
                // open within its element, and one that has no start is passed over.
                Event::End(tag) => {
                    let is_meant = |open: &Self| open.name == tag.local_name().as_ref();
                    let mut is_open = is_meant(&current) || parents.iter().any(is_meant);
                    while is_open && let Some(parent) = parents.pop() {
                        is_open = !is_meant(&current);
                        let child = std::mem::replace(&mut current, parent);
                        current.children.push(child);
                    }
                }
                Event::Text(text) => current.text.push_str(&text),
                Event::CData(text) => current.text.push_str(&text),
                Event::GeneralRef(name) => {
                    let entity = format!("&{};", &*name);
                    current.text.push_str(unescape(&entity).as_deref().unwrap_or(&entity));
                }
                Event::Eof if parents.is_empty() => return Ok(current),
                // A list that is cut short would lose modules in silence.
                Event::Eof => return Err((offset, format!("<{}> is not closed", current.name))),
                _ => {}
            }
        }
    }

    fn all(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    fn text_of(&self, name: &str) -> Option<String> {
        self.all(name).find_map(Self::trimmed_text)
    }

    fn trimmed_text(&self) -> Option<String> {
        let text = self.text.trim();
        (!text.is_empty()).then(|| text.to_owned())
    }
}
