//! The generated files together with those that they import.

use std::collections::{BTreeMap, BTreeSet};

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

/// Each file's descriptor and imports, by name.
type Pending = BTreeMap<String, (Vec<u8>, Vec<String>)>;

impl Mapping {
    /// The encoded `FileDescriptorProto` of each generated file.
    pub fn descriptors(&self, annotations: &Annotations) -> Vec<Vec<u8>> {
        self.files(annotations).map(|file| descriptor(&file)).collect()
    }

    /// Gives `write` the name and text of each generated file, of `ywrapper` and `yext`, and of
    /// whatever else they import, but for `google/protobuf`, which comes with `protoc`.
    ///
    /// They come one at a time, since a vendor's files can take a gigabyte.
    pub fn write_sources<E>(
        &self,
        annotations: &Annotations,
        mut write: impl FnMut(&str, &str) -> Result<(), E>,
    ) -> Result<(), E> {
        let qualify_options = self.hides_option_package();
        let mut unused = fixed_files();
        let mut imports = BTreeSet::from([YWRAPPER, YEXT].map(str::to_owned));
        for file in self.files(annotations) {
            write(&file.name, &text(&file, qualify_options))?;
            imports.extend(file.imports);
        }
        for name in &imports {
            move_with_imports(name, &mut unused, &mut EncodedFiles::default());
        }
        let mut used = gnmi_proto::SOURCES.iter().filter(|(name, _)| !unused.contains_key(*name));
        used.try_for_each(|(name, text)| write(name, text))
    }

    /// An encoded `FileDescriptorSet` of the same files, each after its imports.
    pub fn descriptor_set(&self, annotations: &Annotations) -> Vec<u8> {
        let mut pending = fixed_files();
        let mut generated = BTreeSet::new();
        for file in self.files(annotations) {
            let encoded = descriptor(&file);
            generated.insert(file.name.clone());
            pending.insert(file.name, (encoded, file.imports.into_iter().collect()));
        }
        let mut set = EncodedFiles::default();
        for name in [YWRAPPER, YEXT].into_iter().chain(generated.iter().map(String::as_str)) {
            move_with_imports(name, &mut pending, &mut set);
        }
        set.encode_to_vec()
    }

    /// A generated package or message hides an option's package that has the same name.
    fn hides_option_package(&self) -> bool {
        self.declarations().any(|declared| {
            let mut words = declared.package.split('.').chain([declared.name.as_str()]);
            words.any(|word| OPTION_PACKAGES.contains(&word))
        })
    }
}

/// The files that are not generated.
fn fixed_files() -> Pending {
    let mut files = Pending::new();
    for encoded in EncodedFiles::decode(gnmi_proto::DESCRIPTORS).unwrap_or_default().files {
        let file = FileDescriptorProto::decode(encoded.as_slice()).unwrap_or_default();
        files.insert(file.name().to_owned(), (encoded, file.dependency));
    }
    files
}

fn move_with_imports(name: &str, pending: &mut Pending, set: &mut EncodedFiles) {
    if let Some((encoded, imports)) = pending.remove(name) {
        for import in &imports {
            move_with_imports(import, pending, set);
        }
        set.files.push(encoded);
    }
}
