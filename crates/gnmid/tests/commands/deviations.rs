//! `models deviations`, and what `models tree` and `models coverage` say of a translator.

use crate::corpus::corpus;
use crate::{Desk, shop};

const SONIC: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/yang/translators/openconfig-sonic.json");
const ANNEX: &str = r#"module annex {
  yang-version 1.1; namespace "urn:annex"; prefix s;
  import shop { prefix shop; }
  augment "/shop:shop/shop:item" {
    choice packing { leaf loose { type empty; } case boxed { container box { presence "boxed"; } } }
    action order { output { leaf days { type uint8; } } }
  }
  rpc close;
  notification robbed { leaf loss { type uint32; } }
}"#;

/// Writes a module's deviations into the folder `own`, and returns them.
fn deviate(desk: &Desk, yang: &str, module: &str) -> String {
    let text = desk.gnmid(&["models", "deviations", module, "--yang", yang]).success();
    desk.write("own/deviations.yang", &text);
    text
}

/// How many data nodes a module has left, with the deviations in `own`.
fn nodes_left(desk: &Desk, yang: &str, module: &str) -> usize {
    let deviations = format!("{module}-deviations");
    let flags = ["--yang", yang, "--yang", "own", "--module", module, "--module", &deviations];
    let list = desk.gnmid(&[&["models", "list"], &flags[..]].concat()).success();
    let row = list.lines().find(|row| row.starts_with(&format!("{module} "))).unwrap();
    row.rsplit(' ').next().unwrap().parse().unwrap()
}

#[test]
fn deviations_name_augments_operations_and_notifications() {
    let desk = shop();
    desk.write("yang/annex.yang", ANNEX);
    let text = deviate(&desk, "yang", "annex");
    let targets =
        text.lines().filter_map(|line| line.strip_prefix("  deviation \"")?.split('"').next());
    assert_eq!(
        targets.map(|path| path.replace("/s_:shop/s_:item", "ITEM")).collect::<Vec<_>>(),
        [
            "/s:close",
            "/s:robbed/s:loss",
            "/s:robbed",
            "ITEM/s:packing/s:loose/s:loose",
            "ITEM/s:packing/s:loose",
            "ITEM/s:packing/s:boxed/s:box",
            "ITEM/s:packing/s:boxed",
            "ITEM/s:packing",
            "ITEM/s:order/s:output/s:days",
            "ITEM/s:order/s:output",
            "ITEM/s:order",
        ]
    );
    assert_eq!(nodes_left(&desk, "yang", "annex"), 0);
}

#[test]
fn deleting_lines_brings_nodes_back() {
    let desk = shop();
    let text = deviate(&desk, "yang", "shop@2026-01-02");
    assert_eq!(nodes_left(&desk, "yang", "shop"), 0);
    let is_wanted =
        |line: &str| ["/s:shop\"", "/s:item\"", "/s:price\""].iter().any(|end| line.contains(end));
    let edited: Vec<_> = text.lines().filter(|line| !is_wanted(line)).collect();
    desk.write("own/deviations.yang", edited.join("\n"));
    let tree = desk.gnmid(&["models", "tree", "--yang", "yang", "--yang", "own"]).success();
    assert_eq!(column(&tree, 0), ["shop", "item", "name", "price"]);
}

#[test]
fn deviations_need_a_module_with_nodes() {
    let deviations = |module| Desk::new().gnmid(&["models", "deviations", module]);
    deviations("openconfig-types").assert_fails("module openconfig-types defines no nodes");
    deviations("openconfig-interface").assert_fails("did you mean \"openconfig-interfaces\"?");
}

#[gnmid_corpus::needs_corpus]
#[test]
fn deviations_of_published_modules_load() {
    for (folder, module) in [
        ("frr-rip/ietf", "ietf-rip"),
        ("openconfig/models", "openconfig-if-ip"),
        ("sonic/models", "sonic-acl"),
    ] {
        let yang = corpus(folder);
        let (desk, yang) = (Desk::new(), yang.to_str().unwrap());
        deviate(&desk, yang, module);
        assert_eq!(nodes_left(&desk, yang, module), 0, "{module}");
    }
}

/// The words of one column.
fn column(table: &str, index: usize) -> Vec<&str> {
    table.lines().filter_map(|row| row.split_whitespace().nth(index)).collect()
}

#[gnmid_corpus::needs_corpus]
#[test]
fn coverage_is_what_frr_reports() {
    let frr = corpus("frr-rip");
    let [yang, file] = ["ietf", "frr-ietf-translator.json"].map(|name| frr.join(name));
    let flags = ["--yang", yang.to_str().unwrap(), "--translator", file.to_str().unwrap()];
    let models =
        |command| Desk::new().gnmid(&[&["models", command], &flags[..]].concat()).success();
    assert_eq!(
        models("coverage"),
        "\
FAMILY  MODULE           DEVIATIONS                      LEFT  NODES  COVERAGE (%)
ietf    ietf-interfaces  frr-deviations-ietf-interfaces  2     51     3.92
ietf    ietf-routing     frr-deviations-ietf-routing     1     64     1.56
ietf    ietf-rip         frr-deviations-ietf-rip         17    125    13.60
"
    );
    // ietf-rip imports ietf-ip, which augments each interface.
    let tree = models("tree");
    assert_eq!(
        column(&tree, 0)[..5],
        ["interfaces", "interface", "name", "description", "routing"]
    );
}

#[test]
fn modules_come_from_the_folders_before_those_beside_the_translator() {
    let desk = shop();
    let modules = r#"[{"name": "shop"}, {"name": "annex"}]"#;
    let top = "frr-module-translator:frr-module-translator";
    desk.write("mall.json", format!(r#"{{"{top}": {{"family": "mall", "module": {modules}}}}}"#));
    desk.write("annex.yang", ANNEX);
    desk.write(
        "shop.yang",
        include_str!("shop.yang").replace("2026", "2027").replace("leaf sold", "//"),
    );
    let counts = |flags: &[&str]| {
        let table =
            desk.gnmid(&[&["models", "coverage", "--translator", "mall.json"], flags].concat());
        column(&table.success(), 4).join(" ")
    };
    assert_eq!(counts(&[]), "NODES 6 10");
    assert_eq!(counts(&["--yang", "yang"]), "NODES 7 10");
}

#[test]
fn tree_shows_a_family_after_its_deviations() {
    let desk = shop();
    let tree = |arguments: &[&str]| {
        desk.gnmid(
            &[&["models", "tree", "--yang", "yang", "--translator", SONIC], arguments].concat(),
        )
    };
    let config = tree(&["openconfig:/interfaces/interface/config"]).success();
    assert_eq!(column(&config, 0), ["config", "name", "type", "mtu", "description", "enabled"]);
    tree(&["/interfaces/interface/subinterfaces"]).assert_fails("subinterfaces");
    tree(&["openconfg:/interfaces"]).assert_fails("did you mean \"openconfig\"?");
    tree(&["--module", "shop"]).assert_fails("the translator chooses its modules");
}
