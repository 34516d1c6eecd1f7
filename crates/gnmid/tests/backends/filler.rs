//! The filler, on a module with every kind of type and constraint, and on the corpus.

use std::sync::Arc;
use std::time::Duration;

use gnmid_device::{Backend, Moment};
use gnmid_schema::{Input, Models, Path, PathText, Schema, Value};
use gnmid_sim::{FillCoverage, Scenario};
use gnmid_sonic::config_db::with_dialect;
use gnmid_store::{Branch, ConstraintQuery, Data, Tree};

use crate::corpus::corpus;

const MODEL: &str = r#"module m { yang-version 1.1; namespace urn:m; prefix m;
  identity medium; identity air { base medium; } identity copper { base medium; }
  identity glass { base medium; } identity water { base medium; }
  typedef counter32 { type uint32; }
  container links { list link { key port; unique lane;
    leaf port { type leafref { path /ports/port/name; } }
    leaf lane { type uint8 { range "7..8"; } mandatory true; }
    leaf low { type uint8; } leaf high { type uint8; must ". > ../low"; } } }
  container ports { list port { key name;
    leaf name { type string { pattern 'Eth[1-9]/[0-9]{2}'; } }
    leaf medium { type identityref { base medium; } }
    leaf gauge { when "derived-from-or-self(../medium, 'm:copper')"; type uint8; }
    leaf never { type uint8; must "false()"; }
    container status { config false;
      leaf light { when "derived-from-or-self(../../medium, 'm:glass')"; type int8 { range "-40..-3"; } }
      leaf wet { when "derived-from-or-self(../../medium, 'm:water')"; type boolean; }
      leaf level { type decimal64 { fraction-digits 3; range "0.001..0.009 | 500..600"; } }
      leaf code { type string { length 40; pattern '[A-F]+'; pattern 'A*' { modifier invert-match; } } }
      leaf tiny { type string { length 2; } }
      leaf digest { type binary { length 20; } }
      leaf flags { type bits { bit a; bit b; } }
      leaf lit { type empty; }
      leaf either { type union { type string { pattern 'x{3}'; length 4; } type boolean; } }
      leaf self { type instance-identifier; }
      leaf best { type leafref { path ../peer/id; } }
      leaf best-age { type leafref { path "../peer[id = current()/../best]/age"; } }
      leaf seen { type counter32; }
      leaf-list lanes { type uint8; min-elements 3; }
      choice reach { leaf near { type uint8; } case away { leaf far { type uint8; } } }
      list peer { key id; leaf id { type uint16; } leaf age { type uint32; } }
      list event { leaf text { type string; } }
      anydata extra; } } } }"#;

struct Filled {
    backend: Box<dyn Backend>,
    tree: Tree,
}

impl Filled {
    fn new(models: Models, seed: u64) -> Self {
        let schema = Arc::new(with_dialect(models).load().unwrap());
        let mut scenario = Scenario::default();
        scenario.set_seed(seed);
        scenario.enable_filler(&schema);
        let mut backend = Arc::new(scenario).backend(&schema, 1, None);
        let empty = Tree::new(schema);
        let mut tree = backend.factory_config(empty.transaction().finish().unwrap());
        backend.apply(&empty, &mut tree, Moment::after_epoch(Duration::ZERO)).unwrap();
        check(&tree, &mut Path::default(), tree.root());
        Self { backend, tree }
    }

    fn unfilled(&self) -> Vec<String> {
        let unfilled = FillCoverage::of(&self.tree).unfilled.into_iter();
        unfilled.map(|leaf| self.tree.schema().schema_path(leaf)).collect()
    }

    fn statuses(&self) -> Vec<Path> {
        let schema = self.tree.schema();
        let (ports, status) = (
            path(schema, "/ports"),
            schema.descendant(gnmid_schema::NodeId::ROOT, "ports/port/status").unwrap(),
        );
        let list = status.parent.unwrap();
        let entries = self.tree.branch(&ports).unwrap().get(list).unwrap().as_list().unwrap();
        entries
            .iter()
            .map(|(key, _)| ports.join(list, Some(key.clone())).join(status.id, None))
            .collect()
    }

    fn value(&self, parent: &Path, name: &str) -> Option<&Value> {
        self.tree.value(&parent.join(self.tree.schema().child(parent.node(), name)?.id, None))
    }
}

fn path(schema: &Schema, text: &str) -> Path {
    Path::resolve(schema, &schema.whole(), &text.parse::<PathText>().unwrap().0).unwrap()
}

/// What no validator checks of state: its types, conditions, leafrefs and choices.
fn check(tree: &Tree, here: &mut Path, branch: &Branch) {
    let schema = &**tree.schema();
    for (id, data) in branch.iter().filter(|(id, _)| schema[*id].has_state) {
        let (node, place) = (&schema[id], || here.join(id, None).text(schema));
        let query = ConstraintQuery { schema, root: tree.root(), parent: here, new_entry: None };
        assert!(query.allows(node), "{}: its when is false", place());
        assert!(
            branch.iter().all(|(other, _)| schema.choice_between(id, other).is_none()),
            "{}",
            place()
        );
        let inner: Vec<_> = match data {
            Data::Branch(inner) => vec![(None, inner)],
            Data::List(entries) => {
                entries.iter().map(|(key, it)| (Some(key.clone()), it)).collect()
            }
            Data::Value(value) => {
                for (leaf, one) in node
                    .leaf()
                    .into_iter()
                    .flat_map(|leaf| value.members().iter().map(move |one| (leaf, one)))
                {
                    let text = one.to_string();
                    assert!(schema.value(node, Input::Text(&text)).is_ok(), "{}: {text}", place());
                    if let ([to], [_]) = (&*leaf.references, leaf.declared.alternatives()) {
                        let has_target =
                            query.referable(node, to).iter().any(|it| it.to_string() == text);
                        assert!(has_target || !to.require_instance, "{}: {text} dangles", place());
                    }
                }
                continue;
            }
        };
        for (key, inner) in inner {
            here.push(id, key);
            check(tree, here, inner);
            here.pop();
        }
    }
}

fn own(seed: u64) -> Filled {
    Filled::new(Models::default().text("m.yang", MODEL), seed)
}

#[test]
fn every_leaf_that_can_have_a_value_gets_one() {
    for seed in 0..8 {
        let filled = own(seed);
        assert_eq!(filled.unfilled(), ["/ports/port/never"], "seed {seed}");
        let statuses = filled.statuses();
        let count = |name| statuses.iter().filter_map(|it| filled.value(it, name)).count();
        assert_eq!(["light", "wet", "best-age"].map(count), [1, 1, 3], "seed {seed}");
        assert!(matches!(["near", "far"].map(count), [1, 2] | [2, 1]), "seed {seed}");
        assert_eq!(filled.value(&statuses[0], "lanes").unwrap().members().len(), 3);
        filled.tree.transaction().finish_with_libyang().unwrap();
    }
    assert_eq!(own(1).tree.root(), own(1).tree.root());
    assert_ne!(own(1).tree.root(), own(2).tree.root());
}

#[test]
fn counters_rise_and_a_new_entry_gets_state() {
    let mut filled = own(0);
    let (status, schema) = (filled.statuses().remove(0), filled.tree.schema().clone());
    assert_eq!(filled.value(&status, "seen"), Some(&Value::Uint(0)));
    let (later, polled) = (Moment::after_epoch(Duration::from_secs(60)), filled.backend.polled());
    filled.backend.poll(&polled, &mut filled.tree, later).unwrap();
    assert!(filled.value(&status, "seen") > Some(&Value::Uint(60)));

    let (old, mut draft) = (filled.tree.clone(), filled.tree.transaction());
    draft
        .update(&path(&schema, "/ports/port[name=Eth9/99]"), Data::Branch(Branch::default()))
        .unwrap();
    filled.tree = draft.finish().unwrap();
    filled.backend.apply(&old, &mut filled.tree, later).unwrap();
    check(&filled.tree, &mut Path::default(), filled.tree.root());
    assert!(filled.value(&path(&schema, "/ports/port[name=Eth9/99]/status"), "best").is_some());
    assert_eq!(
        filled.value(&status, "code"),
        Filled { tree: old, ..own(0) }.value(&status, "code")
    );
}

#[test]
fn the_entries_that_defaults_refer_to_are_made() {
    let model = "module m { yang-version 1.1; namespace urn:m; prefix m;
      container host { leaf name { type string; }
        leaf-list via { type leafref { path /link/port; } default a; default b; default c; }
        leaf table { type leafref { path /table/name; } default main; } }
      list link { key port; leaf port { type leafref { path /port/name; } } }
      list port { key name; leaf name { type string; } }
      list table { key name; leaf name { type leafref { path ../config/name; } }
        container config { leaf name { type string; } } } }";
    let filled = Filled::new(Models::default().text("m.yang", model), 0);
    assert_eq!(filled.unfilled(), [""; 0]);
    for entry in ["/link[port=a]", "/link[port=c]", "/port[name=b]", "/table[name=main]"] {
        assert!(filled.tree.branch(&path(filled.tree.schema(), entry)).is_some(), "{entry}");
    }
}

#[test]
fn one_of_the_containers_that_exclude_each_other_is_made() {
    let model = "module m { namespace urn:m; prefix m; container mode {
      container fast { presence on; must 'not(../slow)'; leaf rate { type uint8; } }
      container slow { presence on; must 'not(../fast)'; leaf delay { type uint8; } } } }";
    let filled = Filled::new(Models::default().text("m.yang", model), 0);
    assert_eq!(filled.unfilled(), ["/mode/slow/delay"]);
}

#[test]
fn lists_get_fewer_entries_in_a_large_schema() {
    let leaves: String = (0..250).map(|at| format!("leaf l{at} {{ type uint8; }}")).collect();
    for (copies, inner_entries) in [(1, 2), (200, 1)] {
        let padding: String =
            (0..copies).map(|at| format!("container c{at} {{ uses g; }}")).collect();
        let model = format!(
            "module m {{ namespace urn:m; prefix m; grouping g {{ {leaves} }} {padding}
              list a {{ key k; leaf k {{ type uint8; }} list b {{ key k; leaf k {{ type uint8; }} }} }} }}"
        );
        let tree = Filled::new(Models::default().text("m.yang", model), 0).tree;
        let list = path(tree.schema(), "/a[k=1]/b").node();
        let entries = tree.branch(&path(tree.schema(), "/a[k=1]")).unwrap().get(list).unwrap();
        assert_eq!(entries.as_list().unwrap().len(), inner_entries);
    }
}

/// Fills a folder of the corpus, all but so many leaves in a hundred.
fn fill_corpus(folder: &str, modules: &[&str], percent_unfilled: usize) {
    let folder = corpus(folder);
    let models = modules.iter().copied().fold(Models::default().folder(folder), Models::module);
    let filled = Filled::new(models, 0);
    let (coverage, unfilled) = (FillCoverage::of(&filled.tree), filled.unfilled());
    assert!(coverage.filled > coverage.conditional, "{coverage:?}");
    assert!(100 * unfilled.len() <= percent_unfilled * coverage.filled, "{unfilled:#?}");
}

#[gnmid_corpus::needs_corpus]
#[test]
fn openconfig_is_filled() {
    fill_corpus("openconfig/models", &[], 1);
}

#[gnmid_corpus::needs_corpus]
#[test]
fn sonic_is_filled() {
    fill_corpus("sonic/models", &[], 8);
}

#[gnmid_corpus::needs_corpus]
#[test]
fn frr_is_filled() {
    fill_corpus("frr-rip/native", &[], 2);
    // The folder has no type of interface, so no interface can be configured.
    fill_corpus("frr-rip/ietf", &["ietf-rip"], 70);
}
