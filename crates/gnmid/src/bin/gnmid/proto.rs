//! `gnmid proto`.

use std::fs;
use std::path::{Path, PathBuf};

use gnmid_codec::protobuf::{Annotations, Mapping, Options};

use crate::Error;
use crate::models::ModelFlags;

#[derive(clap::Args)]
pub(crate) struct Proto {
    /// The folder for the .proto files
    #[arg(long, value_name = "DIR", required_unless_present = "descriptor_set")]
    out: Option<PathBuf>,
    /// Write a FileDescriptorSet of the files and their imports
    #[arg(long, value_name = "FILE")]
    descriptor_set: Option<PathBuf>,
    /// Leave out config, state and containers that only hold a list; `serve` does not send these
    #[arg(long)]
    compress_paths: bool,
    /// When compressing, take a leaf from state rather than its twin from config
    #[arg(long, requires = "compress_paths", conflicts_with = "exclude_state")]
    prefer_operational_state: bool,
    /// Make a package for each path, rather than nesting the messages
    #[arg(long)]
    package_hierarchy: bool,
    /// Add a message for the root
    #[arg(long)]
    fake_root: bool,
    /// The name of that message
    #[arg(long, value_name = "NAME", default_value = "device", requires = "fake_root")]
    fake_root_name: String,
    /// The package that holds all the others
    #[arg(long, value_name = "NAME", default_value_t = Options::default().package)]
    package_name: String,
    /// The package within that for the enums of typedefs and identities
    #[arg(long, value_name = "NAME", default_value_t = Options::default().enum_package)]
    enum_package_name: String,
    /// Give each file a go_package that starts with this
    #[arg(long, value_name = "PATH", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    go_package_base: Option<String>,
    /// Leave out read-only nodes
    #[arg(long)]
    exclude_state: bool,
    /// Leave out the top-level nodes of a module
    #[arg(long, value_name = "NAME")]
    exclude_module: Vec<String>,
    /// Leave out the option yext.schemapath
    #[arg(long)]
    no_schema_paths: bool,
    /// Leave out the option yext.yang_name
    #[arg(long)]
    no_enum_names: bool,
    /// Leave out the option gnmid.restriction
    #[arg(long)]
    no_restrictions: bool,
    #[command(flatten)]
    models: ModelFlags,
}

impl Proto {
    pub(crate) fn run(self) -> Result<(), Error> {
        crate::logs::warn_on_stderr();
        let options = Options {
            compress_paths: self.compress_paths,
            prefer_state: self.prefer_operational_state,
            package_hierarchy: self.package_hierarchy,
            fake_root: self.fake_root.then_some(self.fake_root_name),
            package: self.package_name,
            enum_package: self.enum_package_name,
            exclude_state: self.exclude_state,
            excluded_modules: self.exclude_module,
        };
        let annotations = Annotations {
            schema_paths: !self.no_schema_paths,
            enum_names: !self.no_enum_names,
            restrictions: !self.no_restrictions,
            go_package_base: self.go_package_base,
        };
        let schema = self.models.load()?;
        let mapping = Mapping::with_options(schema, options)?;
        for ignored in mapping.ignored_numbers() {
            tracing::warn!("{ignored}");
        }
        if let Some(folder) = self.out {
            let write_source = |name: &str, text: &str| write(&folder.join(name), text.as_bytes());
            mapping.write_sources(&annotations, write_source)?;
        }
        if let Some(file) = self.descriptor_set {
            write(&file, &mapping.descriptor_set(&annotations))?;
        }
        Ok(())
    }
}

fn write(file: &Path, bytes: &[u8]) -> Result<(), String> {
    let error = |cause| format!("cannot write {}: {cause}", file.display());
    fs::create_dir_all(file.parent().unwrap_or(file)).map_err(error)?;
    fs::write(file, bytes).map_err(error)
}
