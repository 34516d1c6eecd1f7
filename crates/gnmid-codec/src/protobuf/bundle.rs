//! The generated files together with those that they import.

use std::collections::BTreeMap;

use prost::Message;
use prost_types::FileDescriptorProto;

use super::descriptor::descriptor;
use super::files::{YEXT, YWRAPPER};
use super::text::text;
use super::{Annotations, Mapping};

/// The packages whose options the files use.
const OPTION_PACKAGES: [&str; 2] = ["yext", "gnmid"];

/// A `FileDescriptorSet` whose files stay encoded, since prost's own type drops custom options.
#[derive(Message)]
pub struct EncodedFiles {
    /// Each a `FileDescriptorProto`.
    #[prost(bytes = "vec", repeated, tag = "1")]
    pub files: Vec<Vec<u8>>,
}

/// All that a user needs to make classes.
#[derive(Debug, Default)]
pub struct Bundle {
    /// The text of each file by its name, but for `google/protobuf`, which comes with `protoc`.
    pub sources: BTreeMap<String, String>,
    /// An encoded `FileDescriptorSet` of every file, each after its imports.
    pub descriptor_set: Vec<u8>,
}

/// Each file's descriptor and imports, by name.
type Pending = BTreeMap<String, (Vec<u8>, Vec<String>)>;

impl Mapping {
    /// The encoded `FileDescriptorProto` of each generated file.
    pub fn descriptors(&self, annotations: &Annotations) -> Vec<Vec<u8>> {
        self.files(annotations).map(|file| descriptor(&file)).collect()
    }

    /// The generated files, `ywrapper`, `yext`, and whatever else they import.
    pub fn bundle(&self, annotations: &Annotations) -> Bundle {
        let mut pending = Pending::new();
        for encoded in EncodedFiles::decode(gnmi_proto::DESCRIPTORS).unwrap_or_default().files {
            let file = FileDescriptorProto::decode(encoded.as_slice()).unwrap_or_default();
            pending.insert(file.name().to_owned(), (encoded, file.dependency));
        }
        let mut sources = BTreeMap::new();
        // A generated package or message hides an option's package that has the same name.
        let mut words = self.declarations().flat_map(|declared| declared.full_name.split('.'));
        let qualify_options = words.any(|word| OPTION_PACKAGES.contains(&word));
        for file in self.files(annotations) {
            sources.insert(file.name.clone(), text(&file, qualify_options));
            let encoded = descriptor(&file);
            pending.insert(file.name, (encoded, file.imports.into_iter().collect()));
        }
        let mut set = EncodedFiles::default();
        for name in [YWRAPPER, YEXT].into_iter().chain(sources.keys().map(String::as_str)) {
            move_with_imports(name, &mut pending, &mut set);
        }
        let used = gnmi_proto::SOURCES.iter().filter(|(name, _)| !pending.contains_key(*name));
        sources.extend(used.map(|&(name, text)| (name.to_owned(), text.to_owned())));
        Bundle { sources, descriptor_set: set.encode_to_vec() }
    }
}

fn move_with_imports(name: &str, pending: &mut Pending, set: &mut EncodedFiles) {
    if let Some((encoded, imports)) = pending.remove(name) {
        for import in &imports {
            move_with_imports(import, pending, set);
        }
        set.files.push(encoded);
    }
}
