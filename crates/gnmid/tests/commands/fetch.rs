use std::fs;
use std::path::PathBuf;
use std::process::Stdio;

use crate::{Desk, Outcome, module};

/// A desk with a repository in `upstream`, which also stands in for the named sets.
struct Upstream(Desk);

impl Upstream {
    fn new() -> Self {
        let desk = Desk::new();
        let config = format!(
            "[user]\nname = Test\nemail = test@example.com\n[uploadpack]\nallowFilter = true
            [url \"file://{}/upstream\"]
            insteadOf = https://github.com/openconfig/public.git
            insteadOf = https://github.com/YangModels/yang.git
            insteadOf = https://github.com/sonic-net/sonic-buildimage.git",
            desk.path().display()
        );
        desk.write(".gitconfig", config);
        desk.run("git", &["init", "upstream"]).success();
        Self(desk)
    }

    fn git(&self, arguments: &[&str]) -> String {
        self.0.run("git", &[&["-C", "upstream"], arguments].concat()).success().trim().to_owned()
    }

    /// The new commit's hash.
    fn commit(&self, files: &[(&str, &str)]) -> String {
        files.iter().for_each(|(name, text)| self.0.write(&format!("upstream/{name}"), text));
        self.git(&["add", "."]);
        self.git(&["commit", "--message", "Change the models"]);
        self.git(&["rev-parse", "HEAD"])
    }

    fn fetch(&self, arguments: &[&str]) -> Outcome {
        self.0.gnmid(&[&["models", "fetch"], arguments].concat())
    }

    /// The paths that the printed flags serve, when a shell reads them.
    fn served(&self, arguments: &[&str]) -> Vec<String> {
        let script = format!("\"$0\" models tree {}", self.fetch(arguments).success());
        let tree = self.0.run("sh", &["-c", &script, env!("CARGO_BIN_EXE_gnmid")]).success();
        tree.lines().map(|line| line.rsplit(' ').next().unwrap().to_owned()).collect()
    }

    fn shelf(&self) -> PathBuf {
        self.0.path().join(".cache/gnmid/models/git-upstream")
    }
}

#[test]
fn any_kind_of_revision_is_fetched() {
    let upstream = Upstream::new();
    let old = upstream.commit(&[("a/m.yang", &module("m", "container old;"))]);
    upstream.git(&["tag", "--annotate", "--message", "Release", "v1"]);
    upstream.git(&["branch", "202411"]);
    upstream.commit(&[("a/m.yang", &module("m", "container new;"))]);
    assert_eq!(upstream.served(&["upstream"]), ["/new"]);
    for revision in [&old, &old[..8], "v1", "202411"] {
        let cache = format!("it's {revision}");
        assert_eq!(
            upstream.served(&["upstream", "--revision", revision, "--cache", &cache]),
            ["/old"]
        );
    }
    upstream.commit(&[("a/m.yang", &module("m", "container newest;"))]);
    assert_eq!(upstream.served(&["upstream"]), ["/newest"]);
}

#[test]
fn a_commit_in_the_cache_needs_no_server() {
    let upstream = Upstream::new();
    let commit = upstream.commit(&[("m.yang", &module("m", "container c;")), ("big.bin", "")]);
    let first = upstream.fetch(&["upstream"]);
    assert!(first.stderr.contains("Fetching HEAD"), "{first:?}");
    assert_eq!(fs::read_dir(upstream.shelf().join(&commit)).unwrap().count(), 1);
    fs::remove_dir_all(upstream.0.path().join("upstream/.git")).unwrap();
    assert_eq!(
        upstream.fetch(&["upstream", "--revision", &commit[..7]]).success(),
        first.success()
    );
}

#[test]
fn fetches_take_turns_and_clear_up_after_an_interrupted_one() {
    let upstream = Upstream::new();
    upstream.commit(&[("m.yang", &module("m", "container c;"))]);
    let leftover = upstream.shelf().join(".partial-x");
    fs::create_dir_all(leftover.join("files")).unwrap();
    let mut command =
        upstream.0.command(env!("CARGO_BIN_EXE_gnmid"), &["models", "fetch", "upstream"]);
    let mut rival = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    assert_eq!(upstream.served(&["upstream"]), ["/c"]);
    assert!(rival.wait().unwrap().success());
    assert!(!leftover.exists());
}

#[test]
fn openconfig_comes_with_its_third_party_modules_and_without_its_examples() {
    let upstream = Upstream::new();
    upstream.commit(&[
        (
            "release/models/a/openconfig-a.yang",
            &module("openconfig-a", "import ietf-b { prefix b; } uses b:g;"),
        ),
        ("third_party/ietf/ietf-b.yang", &module("ietf-b", "grouping g { container a; }")),
        ("doc/example.yang", "not YANG"),
    ]);
    upstream.fetch(&["openconfig"]).assert_fails("leads to a commit 94f58962");
    assert_eq!(upstream.served(&["openconfig", "--revision", "HEAD"]), ["/a"]);
}

#[test]
fn ietf_comes_with_iana_as_an_import_folder() {
    let upstream = Upstream::new();
    let ietf =
        module("ietf-a", "import iana-b { prefix b; } grouping g { uses b:g; } container a;");
    upstream.commit(&[
        ("standard/ietf/RFC/ietf-a.yang", &ietf),
        ("standard/ietf/RFC/ietf-unused.yang", &module("ietf-unused", "container unused;")),
        ("standard/iana/iana-b.yang", &module("iana-b", "grouping g { container b; }")),
        ("standard/ietf/DRAFT/iana-b.yang", &module("iana-b", "revision 2099-01-01;")),
    ]);
    upstream.0.write("yang/m.yang", module("m", "import ietf-a { prefix a; } uses a:g;"));
    let tree = ["models", "tree", "--yang", "yang"];
    upstream.0.gnmid(&tree).assert_fails("gnmid models fetch ietf");

    let flags = upstream.fetch(&["ietf", "--revision", "HEAD"]).success();
    let flags: Vec<_> = flags.split_whitespace().collect();
    assert_eq!(flags[0], "--import-dir");
    assert_eq!(upstream.0.gnmid(&[&tree, &*flags].concat()).success(), "b  rw  container  /b\n");
    assert_eq!(upstream.served(&["ietf", "--revision", "HEAD", "--module", "ietf-a"]), ["/a"]);
}

#[test]
fn lenience_and_import_folders_are_used_and_printed() {
    let upstream = Upstream::new();
    let importer = module("m", "import parts { prefix p; } uses p:g;");
    upstream.commit(&[("m.yang", &importer), ("broken.yang", "module")]);
    upstream.0.write("lib/parts.yang", module("parts", "grouping g { container c; }"));
    assert_eq!(upstream.served(&["upstream", "--import-dir", "lib", "--lenient"]), ["/c"]);
}

#[test]
fn sonics_templates_are_rendered() {
    let upstream = Upstream::new();
    let body = "{% if yang_model_type == \"cvl\" %}\ngrouping g { container cvl; }
        {% else %}\ngrouping g { container py; }\n{% endif %}\n";
    upstream.commit(&[
        ("src/sonic-yang-models/yang-templates/sonic-types.yang.j2", &module("sonic-types", body)),
        (
            "src/sonic-yang-models/yang-models/sonic-a.yang",
            &module("sonic-a", "import sonic-types { prefix t; } uses t:g;"),
        ),
        ("src/other/broken.yang", "not YANG"),
    ]);
    assert_eq!(upstream.served(&["sonic", "--revision", "HEAD"]), ["/py"]);
}

#[test]
fn flags_are_printed_only_for_models_that_load() {
    let upstream = Upstream::new();
    upstream.commit(&[("a/b/m.yang", &module("m", "container c;")), ("broken.yang", "module")]);
    let whole = upstream.fetch(&["upstream"]);
    whole.assert_fails("broken.yang:1: ");
    assert_eq!(whole.stdout, "");
    assert_eq!(upstream.served(&["upstream", "--module", "m"]), ["/c"]);
    assert_eq!(upstream.served(&["upstream", "--folder", "a/b/"]), ["/c"]);
    upstream.fetch(&["upstream", "--revision", "v9"]).assert_fails("git fetch failed");
    upstream.fetch(&["sonci"]).assert_fails("did you mean \"sonic\"?");
}
