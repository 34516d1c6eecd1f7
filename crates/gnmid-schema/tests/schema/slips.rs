//! How OpenConfig's slips are reported. `gnmid-store` tests what the repaired conditions allow.

use gnmid_schema::{Models, Schema};

use crate::schema;

fn warnings(schema: &Schema) -> Vec<String> {
    assert!(schema.findings().iter().all(|finding| !finding.is_error));
    schema.findings().iter().map(|finding| format!("{finding}; {}", finding.repair)).collect()
}

#[test]
fn each_slip_is_one_warning_at_its_statement() {
    let body = r#"grouping part {
        container config { leaf kind { type enumeration { enum FAN; } } }
        container state { config false; leaf role { type string; } }
        container optic { when "../state/role = 'OPTIC'"; }
        choice fan { when "kind = FAN"; leaf speed { type int8; } }
        container limits { must "low > 0"; leaf low { type int8; } }
        container sound { when "../config/kind = 'FAN'"; }
        container counters { config false; when "../state/role = 'OPTIC'"; } }
        container a { uses part; } container b { uses part; }"#;
    let want = [
        "openconfig-m.yang:5: /openconfig-m:a/optic: the when \"../state/role = 'OPTIC'\" reads ../state/role, \
         which is state (and at 1 other node); that test always passes",
        "openconfig-m.yang:6: /openconfig-m:a/speed: the when \"kind = FAN\" has the value FAN without quotes, \
         and has the path kind, which reaches no node (and at 1 other node); it compares with \
         'FAN', and it reads /a/config/kind",
        "openconfig-m.yang:7: /openconfig-m:a/limits: the must \"low > 0\" is false while nothing is set in the \
         container (and at 1 other node); it applies only where low is set",
    ];
    assert_eq!(warnings(&schema(&[("openconfig-m", body)])), want);
}

#[test]
fn the_built_in_profile_has_none() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/yang/openconfig");
    assert_eq!(warnings(&Models::default().folder(folder).load().unwrap()), [""; 0]);
}
