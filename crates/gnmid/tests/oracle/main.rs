//! Incremental validation gives libyang's verdicts and libyang's defaults.

#![allow(clippy::unwrap_used, clippy::panic)]

#[path = "../../../../tests/support/corpus.rs"]
mod corpus;
mod cost;
mod edits;
mod growth;
mod storage;
mod unchanged;

use std::collections::BTreeMap;
use std::sync::Arc;

use corpus::corpus;
use edits::{Edit, Editor};
use gnmid_codec::{Decoder, JsonStyle, to_json};
use gnmid_schema::xpath::Expr;
use gnmid_schema::{Constraints, Models, Must, NodeId, Path, Schema, Violation, XPath};
use gnmid_sonic::config_db::with_dialect;
use gnmid_store::{Data, EditError, Tree};
use serde_json::value::RawValue;

/// `GNMID_ORACLE_SCALE=50` makes every run that much longer.
fn scaled(steps: usize) -> usize {
    steps * std::env::var("GNMID_ORACLE_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

fn empty(schema: &Arc<Schema>) -> Tree {
    agreed(&Tree::new(schema.clone()), &[]).unwrap()
}

/// The result of `edits`, once both validators are seen to agree on it.
fn agreed(tree: &Tree, edits: &[Edit]) -> Result<Tree, EditError> {
    let mut transaction = tree.transaction();
    edits.iter().try_for_each(|edit| edit.apply(tree.schema(), &mut transaction))?;
    let (ours, oracle) = (transaction.clone().finish(), transaction.finish_with_libyang());
    let json = |view| String::from_utf8(to_json(view, JsonStyle::Plain)).unwrap();
    let difference = match (&ours, &oracle) {
        (Ok(ours), Ok(oracle)) if ours.root() != oracle.root() => {
            format!(
                "only ours has {}\nonly libyang has {}",
                json(ours.changes_since(oracle)),
                json(oracle.changes_since(ours))
            )
        }
        // libyang has OpenConfig's slips as they are written. The edits are dropped, so that the
        // same refusal does not hide the verdicts on those that follow.
        (Ok(_), Err(error)) if breaks_repaired_condition(tree.schema(), error) => return oracle,
        (Ok(_), Err(error)) => format!("only libyang refuses: {error}"),
        (Err(error), Ok(_)) => format!("only we refuse: {error}"),
        _ => return ours,
    };
    let edits: Vec<_> = edits.iter().map(|edit| edit.describe(tree.schema())).collect();
    panic!("{difference}\n{}\nstarting from {}", edits.join("\n"), json(tree.view()));
}

/// Whether `error` is about a condition that the load repaired, on the very node that has it.
fn breaks_repaired_condition(schema: &Schema, error: &EditError) -> bool {
    let EditError::Invalid(Violation { path, cause, .. }) = error else { return false };
    let Some(node) = path.path().map(Path::node) else { return false };
    let is_repaired = |xpath: &XPath| Expr::parse(&xpath.text).as_ref() != Some(&xpath.expr);
    let is_quoted = |xpath: &XPath| cause.contains(&format!("\"{}\"", xpath.one_line()));
    let Constraints { when, must, .. } = &schema[node].constraints;
    let is_broken = |must: &Must| match &must.error_info.message {
        Some(message) => cause == message.as_str(),
        None => is_quoted(&must.condition),
    };
    when.iter().any(|when| is_repaired(&when.condition) && is_quoted(&when.condition))
        || must.iter().any(|must| is_repaired(&must.condition) && is_broken(must))
}

/// A rollback passes validation, and ends where the edits began.
fn assert_restores(new: &Tree, old: &Tree) {
    let mut transaction = new.transaction();
    transaction.restore(old);
    assert!(transaction.finish().unwrap().root() == old.root());
}

/// How the transactions of some runs ended.
#[derive(Default)]
struct Tally {
    accepted: usize,
    refusals: Vec<String>,
}

impl Tally {
    fn run(&mut self, editor: &mut Editor<'_>, mut tree: Tree, tops: &[NodeId], steps: usize) {
        for _ in 0..steps {
            let mut edits = Vec::from_iter(editor.edit(&tree, tops));
            while editor.chance(0.3) {
                edits.extend(editor.edit(&tree, tops));
            }
            match agreed(&tree, &edits) {
                Ok(next) => {
                    assert_restores(&next, &tree);
                    unchanged::assert_rewriting_changes_nothing(editor, &next);
                    (tree, self.accepted) = (next, self.accepted + 1);
                }
                Err(error) => self.refusals.push(error.to_string()),
            }
        }
    }

    /// A run that never met a kind of constraint would prove nothing about it.
    fn assert_met(&self, causes: &[&str]) {
        assert!(
            self.accepted * 2 > self.refusals.len(),
            "{} accepted, {} refused",
            self.accepted,
            self.refusals.len()
        );
        for cause in causes {
            assert!(
                self.refusals.iter().any(|refusal| refusal.contains(cause)),
                "nothing was refused for {cause:?}"
            );
        }
    }
}

#[test]
fn random_edits_of_every_kind_of_constraint() {
    let schema = Arc::new(
        Models::default()
            .text("constraints.yang", include_str!("constraints.yang"))
            .load()
            .unwrap(),
    );
    let tops: Vec<_> = schema[NodeId::ROOT].children().collect();
    let mut tally = Tally::default();
    for seed in 1..=8 {
        tally.run(&mut Editor::new(&schema, seed), empty(&schema), &tops, scaled(500));
    }
    tally.assert_met(&[
        "when condition",
        "too much copper",
        "deref",
        "following-sibling",
        "re-match",
        "sum(",
        "leafref",
        "the instance",
        "mandatory node",
        "mandatory choice",
        "too few",
        "too many",
        "must be unique",
    ]);
}

#[test]
fn random_edits_of_an_older_openconfig_release() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/conformance/models");
    let schema =
        Arc::new(Models::default().folder(folder).module("openconfig-old").load().unwrap());
    let tops: Vec<_> = schema[NodeId::ROOT].children().collect();
    let mut tally = Tally::default();
    tally.run(&mut Editor::new(&schema, 1), empty(&schema), &tops, scaled(500));
    tally.assert_met(&["when condition", "must condition"]);
}

/// The repairs refuse nothing that libyang takes, and change none of its defaults.
#[test]
fn random_edits_around_openconfigs_slips() {
    let models = Models::default().text("slips.yang", include_str!("openconfig-slips.yang"));
    let schema = Arc::new(models.load().unwrap());
    assert_eq!(schema.findings().len(), 4);
    let tops: Vec<_> = schema[NodeId::ROOT].children().collect();
    let mut tally = Tally::default();
    tally.run(&mut Editor::new(&schema, 1), empty(&schema), &tops, scaled(500));
    tally.assert_met(&["../state/role", "../kind", "low < high"]);
}

#[gnmid_corpus::needs_corpus]
#[test]
fn random_edits_of_openconfig() {
    let folder = corpus("openconfig");
    let schema = Arc::new(Models::default().folder(folder).load().unwrap());
    let top = |name| schema.child(NodeId::ROOT, name).unwrap().id;
    let linked = [
        "interfaces",
        "interfaces",
        "network-instances",
        "network-instances",
        "acl",
        "qos",
        "system",
        "routing-policy",
    ]
    .map(top);
    let all: Vec<_> =
        schema.children(NodeId::ROOT).iter().filter(|top| top.config).map(|top| top.id).collect();
    let mut tally = Tally::default();
    for (seed, tops) in [(1, &linked[..]), (2, &linked), (3, &all)] {
        tally.run(&mut Editor::new(&schema, seed), empty(&schema), tops, scaled(300));
    }
    tally.assert_met(&["when condition", "leafref", "mandatory node"]);
}

/// A document's name, whether SONiC's maintainers call it valid, and its data if that decodes.
type Case = (String, bool, Option<Data>);

fn sonic() -> (Arc<Schema>, Vec<Case>) {
    let folder = corpus("sonic");
    let schema = Arc::new(with_dialect(Models::default().folder(&folder)).load().unwrap());
    let text = std::fs::read_to_string(folder.join("cases.json")).unwrap();
    let cases: BTreeMap<String, BTreeMap<&str, &RawValue>> = serde_json::from_str(&text).unwrap();
    let decoder = Decoder { schema: &schema, origin: &schema.whole(), path: &Path::default() };
    let cases = cases.into_iter().map(|(name, case)| {
        (name, case["valid"].get() == "true", decoder.json(case["data"].get()).ok())
    });
    (schema.clone(), cases.collect())
}

#[gnmid_corpus::needs_corpus]
#[test]
fn sonics_documents_get_their_maintainers_verdicts() {
    let (schema, cases) = sonic();
    assert_eq!(cases.len(), 938);
    let empty = empty(&schema);
    let is_wrong = |(_, is_valid, data): &&Case| {
        *is_valid
            != data
                .clone()
                .is_some_and(|data| agreed(&empty, &[Edit::Update(Path::default(), data)]).is_ok())
    };
    assert_eq!(
        cases.iter().filter(is_wrong).map(|(name, ..)| name.as_str()).collect::<Vec<_>>(),
        [""; 0]
    );
}

#[gnmid_corpus::needs_corpus]
#[test]
fn random_edits_of_sonic() {
    let (schema, cases) = sonic();
    let documents: Vec<_> =
        cases.iter().filter_map(|(_, _, data)| data.as_ref()?.as_branch()).collect();
    let mut editor = Editor::new(&schema, 1);
    documents.iter().for_each(|document| editor.learn(document));
    let (empty, mut tally) = (empty(&schema), Tally::default());
    for document in documents.iter().cycle().take(scaled(documents.len())) {
        if let Ok(start) =
            agreed(&empty, &[Edit::Update(Path::default(), Data::Branch((*document).clone()))])
        {
            tally.run(
                &mut editor,
                start,
                &document.iter().map(|(top, _)| top).collect::<Vec<_>>(),
                6,
            );
        }
    }
    tally.assert_met(&["when condition", "must condition", "leafref", "mandatory node"]);
}
