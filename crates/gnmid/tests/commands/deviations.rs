//! `models deviations`, and what `models tree` and `models coverage` say of a translator.

use crate::corpus::corpus;
use crate::{Desk, shop};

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
    let names: Vec<_> = tree.lines().filter_map(|row| row.split_whitespace().next()).collect();
    assert_eq!(names, ["shop", "item", "name", "price"]);
}

#[test]
fn deviations_need_a_module_with_nodes() {
    let deviations = |module| Desk::new().gnmid(&["models", "deviations", module]);
    deviations("openconfig-types").assert_fails("module openconfig-types defines no nodes");
    deviations("openconfig-interface").assert_fails("did you mean \"openconfig-interfaces\"?");
}

#[test]
fn deviations_of_published_modules_load() {
    for (folder, module) in [
        ("frr-rip/ietf", "ietf-rip"),
        ("openconfig/models", "openconfig-if-ip"),
        ("sonic/models", "sonic-acl"),
    ] {
        let Some(yang) = corpus(folder) else { return };
        let (desk, yang) = (Desk::new(), yang.to_str().unwrap());
        deviate(&desk, yang, module);
        assert_eq!(nodes_left(&desk, yang, module), 0, "{module}");
    }
}
