//! `gnmid models lint`.

use crate::{Desk, yard};

const LINT: [&str; 5] = ["models", "lint", "--sonic", "--yang", "yang"];

const CARELESS: &str = r#"module sonic-shed {
  namespace "urn:shed"; prefix shed;
  typedef size { type uint8 { range 1..9; } }
  grouping named { leaf name { type string; } }
  container shed {
    leaf loose { type size; }
    container PORT { list PORTS { key name; uses named; } }
    container TOOL {
      leaf stray { type string { length 1 { error-message "One letter."; } } }
      container global { container inner { uses named; } }
      list TOOL_LIST { key name; uses named; must "name" { error-app-tag named; } }
      list SPARE { key id; leaf id { type size; } list PAIR { key name; uses named; leaf to { type size; } } }
    }
  }
}"#;

#[test]
fn each_departure_has_its_rule_line_and_node() {
    let desk = yard();
    desk.write("yang/shed.yang", CARELESS);
    let outcome = desk.gnmid(&[&LINT[..], &["--module", "sonic-shed"]].concat());
    outcome.assert_fails("departures from the guidelines: 13");
    assert_eq!(
        outcome.stdout.replace("yang/shed.yang:", ""),
        r#"1: error: rule 1: sonic-shed: the file must be named sonic-shed.yang
1: error: rule 4: sonic-shed: there is no revision
2: error: rule 3: sonic-shed: the namespace must be "http://github.com/sonic-net/sonic-shed"
3: error: rule 14: typedef size: the range has no error-message or error-app-tag
5: error: rule 2: /shed: configuration belongs in one top-level container, sonic-shed
6: error: rule 5: /shed/loose: a table must be a container of lists or containers
7: error: rule 17: /shed/PORT/PORTS: the list must be named PORT_LIST
9: error: rule 9: /shed/TOOL/stray: the field is in no list or container, so it has no key
9: warning: rule 14: /shed/TOOL/stray: the length has no error-app-tag
10: error: rule 8: /shed/TOOL/global/inner: the fields of a row must be at one level
11: error: rule 13: /shed/TOOL/TOOL_LIST: the must has no error-message
11: error: rule 18: /shed/TOOL/TOOL_LIST: its key overlaps with the container global
12: warning: rule 11: /shed/TOOL/SPARE: a mapping table should say map-list "true"
12: error: rule 17: /shed/TOOL/SPARE: the name must end in _LIST
12: error: rule 18: /shed/TOOL/SPARE: its keys overlap with those of TOOL_LIST, which has as many
"#
    );
    let together = desk.gnmid(&LINT).stdout;
    assert!(together.contains("rule 5: /shed/PORT: /sonic-yard/PORT is the same table"));
}

#[test]
fn a_module_that_follows_the_guidelines_passes() {
    assert_eq!(yard().gnmid(&LINT).success(), "");
    Desk::new().gnmid(&["models", "lint"]).assert_fails("--sonic");
}
