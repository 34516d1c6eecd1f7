//! The mapping from YANG to protobuf: its files, and its bytes.

#![allow(clippy::unwrap_used, clippy::panic)]

mod augments;
#[path = "../../../../tests/support/corpus.rs"]
mod corpus;
mod golden;
mod nesting;
mod numbers;
mod profile;
mod refusals;
mod round_trip;
mod rules;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use gnmid_codec::protobuf::{Annotations, Mapping, Options};
use gnmid_schema::{Models, Schema};
use prost_reflect::{DescriptorPool, DynamicMessage, Kind};
use protox::file::{ChainFileResolver, File, FileResolver, GoogleFileResolver};

const CODEGEN: (&str, &str) = (
    "openconfig-codegen-extensions",
    "extension camelcase-name { argument name; } extension field-number { argument number; }
     extension field-number-offset { argument offset; }",
);

/// YANG 1.1 modules, each with its name as its prefix. All may use the extensions as `gen`.
fn schema(modules: &[(&str, &str)]) -> Arc<Schema> {
    let add = |models: Models, &(name, body): &(&str, &str)| {
        let import = if body.contains("gen:") {
            format!("import {} {{ prefix gen; }}", CODEGEN.0)
        } else {
            String::new()
        };
        let header = format!("yang-version 1.1; namespace urn:{name}; prefix {name}; {import}");
        models.text(name, format!("module {name} {{ {header} {body} }}"))
    };
    Arc::new(modules.iter().chain([&CODEGEN]).fold(Models::default(), add).load().unwrap())
}

struct Sources(BTreeMap<String, String>);

impl FileResolver for Sources {
    fn open_file(&self, name: &str) -> Result<File, protox::Error> {
        File::from_source(
            name,
            self.0.get(name).ok_or_else(|| protox::Error::file_not_found(name))?,
        )
    }
}

fn compile(sources: BTreeMap<String, String>) -> DescriptorPool {
    let names: Vec<_> = sources.keys().cloned().collect();
    let mut resolver = ChainFileResolver::new();
    resolver.add(Sources(sources));
    resolver.add(GoogleFileResolver::new());
    let mut compiler = protox::Compiler::with_file_resolver(resolver);
    compiler.open_files(names).unwrap().descriptor_pool()
}

/// The generated descriptors, once the generated text is seen to compile to the same.
fn generate(schema: &Arc<Schema>, options: Options, annotations: &Annotations) -> DescriptorPool {
    let mapping = Mapping::with_options(schema.clone(), options).unwrap();
    let pool = DescriptorPool::decode(mapping.descriptor_set(annotations).as_slice()).unwrap();
    let mut sources = BTreeMap::new();
    let add = |name: &str, text: &str| match sources.insert(name.to_owned(), text.to_owned()) {
        Some(_) => Err(format!("{name} is written twice")),
        None => Ok(()),
    };
    mapping.write_sources(annotations, add).unwrap();
    assert_same(&facts(&pool), &facts(&compile(sources)), "the descriptors and the text");
    pool
}

fn generate_by_default(modules: &[(&str, &str)]) -> DescriptorPool {
    generate(&schema(modules), Options::default(), &Annotations::default())
}

fn options(options: &DynamicMessage) -> String {
    let extensions =
        options.extensions().map(|(option, value)| format!(" {}={value}", option.name()));
    extensions.collect::<BTreeSet<_>>().into_iter().collect()
}

/// A line for each file, message, field and enum value in the generated packages.
fn facts(pool: &DescriptorPool) -> BTreeSet<String> {
    let is_generated = |package: &str| package.starts_with("openconfig");
    let mut facts = BTreeSet::new();
    for file in pool.files().filter(|file| is_generated(file.package_name())) {
        let go_package = file.file_descriptor_proto().options.as_ref().map(|all| all.go_package());
        facts.insert(format!("{} {} {go_package:?}", file.name(), file.package_name()));
    }
    for message in pool.all_messages().filter(|one| is_generated(one.package_name())) {
        facts.insert(message.full_name().to_owned());
        for field in message.fields() {
            let kind = match field.kind() {
                Kind::Message(message) => message.full_name().to_owned(),
                Kind::Enum(enumeration) => enumeration.full_name().to_owned(),
                scalar => format!("{scalar:?}"),
            };
            let label = match field.containing_oneof() {
                Some(oneof) => format!("in {}: ", oneof.name()),
                None => if field.is_list() { "repeated " } else { "" }.to_owned(),
            };
            let (name, number) = (field.full_name(), field.number());
            facts.insert(format!("{name} = {number} {label}{kind}{}", options(&field.options())));
        }
    }
    for enumeration in pool.all_enums().filter(|one| is_generated(one.package_name())) {
        facts.extend(enumeration.values().map(|value| {
            let (name, number) = (value.name(), value.number());
            format!("{}.{name} = {number}{}", enumeration.full_name(), options(&value.options()))
        }));
    }
    facts
}

fn assert_same(got: &BTreeSet<String>, want: &BTreeSet<String>, what: &str) {
    let (extra, missing) = (got - want, want - got);
    assert!(got == want, "{what}: unwanted {extra:#?}\nmissing {missing:#?}");
}

/// The names and numbers of a message's fields, or of an enum's values.
fn numbers_in(pool: &DescriptorPool, name: &str) -> BTreeMap<String, i64> {
    match pool.get_enum_by_name(name) {
        Some(found) => found.values().map(|one| (one.name().into(), one.number().into())).collect(),
        None => {
            let found = pool.get_message_by_name(name).unwrap_or_else(|| panic!("no {name}"));
            found.fields().map(|one| (one.name().into(), one.number().into())).collect()
        }
    }
}

#[track_caller]
fn assert_numbers(pool: &DescriptorPool, name: &str, want: &[(&str, i64)]) {
    let want = want.iter().map(|&(name, number)| (name.to_owned(), number)).collect();
    assert_eq!(numbers_in(pool, name), want, "{name}");
}

#[track_caller]
fn assert_names(pool: &DescriptorPool, name: &str, want: &[&str]) {
    assert_eq!(numbers_in(pool, name).into_keys().collect::<Vec<_>>(), want, "{name}");
}
