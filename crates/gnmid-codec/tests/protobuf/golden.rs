//! ygot's own golden files.

use std::fs::read_to_string;
use std::sync::Arc;

use gnmid_codec::protobuf::{Annotations, Options};
use gnmid_schema::Models;
use serde_json::Value as Json;

use crate::corpus::corpus;
use crate::{assert_same, compile, facts, generate};

fn text(json: &Json) -> String {
    json.as_str().unwrap().to_owned()
}

fn texts(json: &Json) -> Vec<String> {
    json.as_array().unwrap().iter().map(text).collect()
}

/// ygot's parser takes `anydata` without the version that introduced it.
fn with_version(yang: String) -> String {
    if yang.contains("anydata ") && !yang.contains("yang-version") {
        return yang.replacen('{', "{ yang-version 1.1;", 1);
    }
    yang
}

/// ygot forgets this import where `leaflist` is the only option.
fn with_yext(proto: String) -> String {
    const IMPORT: &str = "import \"github.com/openconfig/ygot/proto/yext/yext.proto\";";
    if proto.contains(IMPORT) { proto } else { proto + IMPORT }
}

#[gnmid_corpus::needs_corpus]
#[test]
fn the_descriptors_are_ygots() {
    let folder = corpus("ygot");
    let read = |name: &str| read_to_string(folder.join(name)).unwrap();
    let index: Json = serde_json::from_str(&read("cases.json")).unwrap();
    let cases = index["cases"].as_array().unwrap();
    assert_eq!(cases.len(), 21);
    for case in cases {
        let given = &case["options"];
        let is = |name: &str| given[name].as_bool().unwrap();
        let options = Options {
            compress_paths: is("compress_paths"),
            prefer_state: is("prefer_operational_state"),
            package_hierarchy: !is("nested"),
            fake_root: is("generate_fakeroot").then(|| text(&given["fakeroot_name"])),
            package: text(&given["package_name"]),
            enum_package: text(&given["enum_package_name"]),
            exclude_state: is("exclude_state"),
            excluded_modules: texts(&given["exclude_modules"]),
        };
        let annotations = Annotations {
            schema_paths: is("add_schemapaths"),
            enum_names: is("add_enumnames"),
            restrictions: false,
            go_package_base: Some(text(&given["go_package_base"])).filter(|base| !base.is_empty()),
        };
        let add = |models: Models, name: &String| models.text(name, with_version(read(name)));
        let schema = texts(&case["inputs"]).iter().fold(Models::default(), add).load();
        let schema = schema.unwrap_or_else(|error| panic!("{}: {error}", case["name"]));

        let golden = case["outputs"].as_object().unwrap().iter().map(|(package, file)| {
            let last = package.rsplit('.').next().unwrap();
            (format!("{}/{last}.proto", package.replace('.', "/")), with_yext(read(&text(file))))
        });
        let support = gnmi_proto::SOURCES.iter().map(|&(name, text)| (name.into(), text.into()));
        let want = facts(&compile(golden.chain(support).collect()));
        let got = facts(&generate(&Arc::new(schema), options, &annotations));
        assert_same(&got, &want, &text(&case["name"]));
    }
}
