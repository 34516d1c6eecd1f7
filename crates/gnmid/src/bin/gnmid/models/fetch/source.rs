//! Where models come from, and what makes YANG files of them.

use std::fs;
use std::path::Path;

use gnmid_schema::Suggestion;
use minijinja::syntax::SyntaxConfig;
use minijinja::{Environment, context};

use super::{in_file, report};
use crate::Error;

/// A git repository, and the parts of it that are models.
#[derive(Clone)]
pub(super) struct Source {
    name: String,
    pub(super) url: String,
    /// What is fetched unless another revision is asked for.
    pub(super) revision: &'static str,
    folders: &'static [&'static str],
    /// A folder of templates that become modules.
    templates: Option<&'static str>,
    /// Whether its modules are there for others to import, and not to be served all together.
    pub(super) is_for_imports: bool,
}

impl Source {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let name = text.to_owned();
        match text {
            "openconfig" => Ok(Self {
                name,
                url: "https://github.com/openconfig/public.git".to_owned(),
                revision: "94f58962",
                folders: &["release/models", "third_party/ietf"],
                templates: None,
                is_for_imports: false,
            }),
            "ietf" => Ok(Self {
                name,
                url: "https://github.com/YangModels/yang.git".to_owned(),
                revision: "6795d9c680bc77fe706b3be9557d8adf12901dcc",
                folders: &["standard/ietf/RFC", "standard/iana"],
                templates: None,
                is_for_imports: true,
            }),
            "sonic" => Ok(Self {
                name,
                url: "https://github.com/sonic-net/sonic-buildimage.git".to_owned(),
                revision: "086b03bd70",
                folders: &["src/sonic-yang-models/yang-models"],
                templates: Some("src/sonic-yang-models/yang-templates"),
                is_for_imports: false,
            }),
            _ => Self::repository(text),
        }
    }

    fn repository(text: &str) -> Result<Self, String> {
        // git runs in another folder, where a relative path would mean something else.
        let url = match Path::new(text).canonicalize() {
            Ok(path) => path.to_string_lossy().into_owned(),
            Err(_) if text.contains(':') => text.to_owned(),
            Err(_) => {
                let suggestion = Suggestion::among(text, ["openconfig", "ietf", "sonic"]);
                return Err(format!(
                    "expected openconfig, ietf, sonic, a URL or a folder{suggestion}"
                ));
            }
        };
        let last = url.trim_end_matches(".git").rsplit(['/', ':']).find(|part| !part.is_empty());
        let name = format!("git-{}", last.unwrap_or_default());
        Ok(Self {
            name,
            url,
            revision: "HEAD",
            folders: &[],
            templates: None,
            is_for_imports: false,
        })
    }

    /// A name for these folders of it. With a commit, that settles what the files are.
    pub(super) fn cache_name(&self, chosen: &[String]) -> String {
        let folders =
            chosen.iter().map(|folder| format!("+{}", trimmed(folder).replace('/', "%2F")));
        self.name.clone() + &folders.collect::<String>()
    }

    /// The files to check out, as git's sparse patterns. Chosen folders replace its own.
    pub(super) fn patterns(&self, chosen: &[String]) -> String {
        let folders = match (chosen, self.folders) {
            ([], []) => vec![""],
            ([], own) => own.to_vec(),
            _ => chosen.iter().map(|folder| trimmed(folder)).collect(),
        };
        let models = folders.iter().map(|folder| Path::new("/").join(folder).join("**/*.yang"));
        let models = models.map(|pattern| format!("{}\n", pattern.display()));
        let templates = self.templates.map(|folder| format!("/{folder}/*.j2\n"));
        models.chain(templates).collect::<String>() + "/LICENSE*\n"
    }

    /// Turns each template `NAME.yang.j2` among `files` into `NAME.yang`, as SONiC's build does.
    pub(super) fn render_templates(&self, files: &Path) -> Result<(), Error> {
        let folder = self.templates.map(|folder| files.join(folder));
        // Old revisions lack the folder.
        let Some(folder) = folder.filter(|folder| folder.is_dir()) else { return Ok(()) };
        let jinja_error = |cause| format!("cannot render a template: {cause}");
        let mut jinja = Environment::new();
        jinja.set_syntax(SyntaxConfig::builder().trim_blocks(true).build().map_err(jinja_error)?);
        let entries = fs::read_dir(&folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        for entry in entries.map_err(in_file(&folder))? {
            let name = entry.file_name().display().to_string();
            let template = entry.path();
            if name.ends_with(".yang.j2") {
                report(format_args!("Rendering {name}"));
                let text = gnmid_schema::read_text(&template)
                    .map_err(std::io::Error::other)
                    .map_err(in_file(&template))?;
                // "py" is the flavour that validates ConfigDB; "cvl" is the management framework's.
                let yang = jinja.render_named_str(&name, &text, context!(yang_model_type => "py"));
                fs::write(template.with_extension(""), yang.map_err(jinja_error)?)
                    .map_err(in_file(&template))?;
            }
        }
        Ok(())
    }
}

fn trimmed(folder: &str) -> &str {
    folder.trim_start_matches("./").trim_matches('/')
}
