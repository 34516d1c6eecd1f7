//! What only YANG adds to XPath, and so libxml2 cannot judge; and `unique`.

use std::sync::Arc;

use gnmid_schema::{Dialect, Models};
use gnmid_store::Tree;

use crate::{apply, tree_of};

const LEAVES: &str = "
    identity base; identity one { base base; } identity two { base one; }
    list port { key name; leaf name { type string; } leaf mtu { type uint16; } }
    list lag { key id; leaf id { type uint8; } leaf mtu { type uint16; } }
    leaf none { type int32; }
    leaf big { type uint64; }
    leaf ratio { type decimal64 { fraction-digits 3; } }
    leaf kind { type union { type uint8; type identityref { base base; } } }
    leaf level { type union { type uint8; type enumeration { enum high { value 7; } } } }
    leaf flags { type union { type uint8; type bits { bit up; bit loop; } } }
    leaf uplink {
        type union { type leafref { path /port/name; } type leafref { path /lag/id; } }
    }";

const DATA: [&str; 9] = [
    "set /port[name=a]/mtu 1500",
    "set /lag[id=3]/mtu 9000",
    "set /big 18446744073709551615",
    "set /ratio 1.500",
    "set /kind two",
    "set /level high",
    "set /flags loop",
    "set /uplink 3",
    "set /tested x",
];

fn holds(expression: &str, has_lax_xpath: bool) -> bool {
    let text = format!(
        "module m {{ yang-version 1.1; namespace urn:m; prefix p; {LEAVES}
            leaf tested {{ type string; must \"{expression}\"; }} }}"
    );
    let dialect = Dialect { modules: "m".to_owned(), has_lax_xpath, ..Dialect::default() };
    let schema = Models::default().text("m", text).dialect(dialect).load().unwrap();
    apply(&Tree::new(Arc::new(schema)), &DATA).is_ok()
}

#[test]
fn yangs_functions_look_into_unions() {
    for expression in [
        "derived-from(/kind, 'p:one') and not(derived-from(/kind, 'two'))",
        "derived-from-or-self(/kind, 'two') and /kind = 'p:two'",
        "enum-value(/level) = 7",
        "bit-is-set(/flags, 'loop') and not(bit-is-set(/flags, 'up'))",
        "deref(/uplink)/../mtu = 9000",
        "/big != 18446744073709551614 and /big - 1 = 18446744073709551614",
    ] {
        assert!(holds(expression, false), "{expression}");
        assert!(!holds(&format!("not({expression})"), false), "{expression}");
    }
}

#[test]
fn only_a_lax_dialect_has_libyangs_habits() {
    for expression in ["/none + 1 = 1", "number('') = 0", "/ratio = '1.500'"] {
        assert!(!holds(expression, false), "{expression}");
        assert!(holds(expression, true), "{expression}");
    }
}

#[test]
fn unique_counts_only_the_defaults_in_use() {
    let tree = tree_of(&[(
        "m",
        "leaf strict { type empty; }
        list l {
            key k; unique tls/port; unique how/plain/code; unique vlan;
            leaf k { type string; }
            container tls { presence on; leaf port { type uint16; default 443; } }
            choice how {
                case plain { leaf code { type uint8; default 1; } leaf note { type string; } }
                leaf other { type string; }
            }
            leaf vlan { when /strict; type uint16; default 1; }
        }",
    )]);
    let tree = apply(&tree, &["set /l[k=a]/tls", "set /l[k=a]/note x", "set /l[k=b]"]).unwrap();
    for line in ["set /l[k=b]/tls", "set /l[k=b]/note y", "set /strict"] {
        let error = apply(&tree, &[line]).unwrap_err().to_string();
        assert!(error.contains("must be unique"), "{line}: {error}");
    }
    assert!(apply(&tree, &["set /l[k=b]/other y", "set /l[k=b]/tls/port 80"]).is_ok());
}
