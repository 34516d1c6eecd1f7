//! A SONiC configuration of ACL tables and their rules.

use serde_json::{Value, json};

pub(crate) const RULES_PER_TABLE: usize = 8;

pub(crate) fn document(tables: usize) -> Value {
    let table =
        |table| json!({"ACL_TABLE_NAME": format!("ACL{table}"), "type": "L3", "stage": "INGRESS"});
    let rule = |index| {
        let (table, rule) = (index / RULES_PER_TABLE, index % RULES_PER_TABLE);
        json!({
            "ACL_TABLE_NAME": format!("ACL{table}"),
            "RULE_NAME": format!("RULE{rule}"),
            "PRIORITY": 1000 - rule,
            "PACKET_ACTION": "FORWARD",
            "IP_TYPE": "IPV4",
            "SRC_IP": source(index),
            "IP_PROTOCOL": 6,
            "L4_DST_PORT": 8000 + rule,
        })
    };
    json!({"sonic-acl:sonic-acl": {
        "ACL_TABLE": {"ACL_TABLE_LIST": Vec::from_iter((0..tables).map(table))},
        "ACL_RULE": {"ACL_RULE_LIST": Vec::from_iter((0..tables * RULES_PER_TABLE).map(rule))},
    }})
}

/// The path of the source prefix in a table's first rule.
pub(crate) fn source_path(table: usize) -> String {
    format!("/sonic-acl/ACL_RULE/ACL_RULE_LIST[ACL_TABLE_NAME=ACL{table}][RULE_NAME=RULE0]/SRC_IP")
}

pub(crate) fn source(number: usize) -> String {
    format!("10.{}.{}.0/24", number / 256 % 256, number % 256)
}
