//! Commands, arguments and flags, as the binary's help lists them.

use std::collections::BTreeSet;

use crate::{assert_nothing_lost, gnmid};

#[test]
fn commands_and_flags_stay() {
    let mut facts = BTreeSet::new();
    describe_command(&[], &mut facts);
    assert_nothing_lost("commands.txt", include_str!("commands.txt"), &facts);
}

/// The help does not show this spelling.
#[test]
fn json_ietf_keeps_its_alias() {
    for command in ["get", "subscribe"] {
        let output = gnmid().args([command, "--encoding", "json-ietf", "-h"]).output().unwrap();
        assert!(output.status.success(), "{output:?}");
    }
}

/// Adds one line for each fact about a command and about those below it.
fn describe_command(words: &[&str], facts: &mut BTreeSet<String>) {
    let output = gnmid().args(words).arg("-h").output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let help = String::from_utf8(output.stdout).unwrap();
    let command = [&["gnmid"], words].concat().join(" ");

    // Where the flags are long, clap puts each description on a line of its own.
    let help = help.replace("\n          ", "  ");
    let mut heading = "";
    let mut position = 0;
    for line in help.lines() {
        if !line.starts_with(' ') {
            heading = line;
            continue;
        }
        let (name, description) = line.trim().split_once("  ").unwrap_or((line.trim(), ""));
        match heading {
            "Commands:" if name == "help" => {}
            "Commands:" => describe_command(&[words, &[name]].concat(), facts),
            "Arguments:" => {
                position += 1;
                describe_value(
                    &format!("{command} argument {position} {name}"),
                    description,
                    facts,
                );
            }
            _ => describe_flag(&command, name, description, facts),
        }
    }
    facts.insert(command);
}

/// `usage` is such as `-o, --output <FILE>`.
fn describe_flag(command: &str, usage: &str, description: &str, facts: &mut BTreeSet<String>) {
    let (short, usage) = usage.split_once(", ").unwrap_or(("", usage));
    let (long, value) = usage.split_once(' ').unwrap_or((usage, ""));
    if !short.is_empty() {
        facts.insert(format!("{command} {long} is also {short}"));
    }
    if value.is_empty() {
        facts.insert(format!("{command} {long}"));
    } else {
        describe_value(&format!("{command} {long} VALUE"), description, facts);
    }
}

fn describe_value(subject: &str, description: &str, facts: &mut BTreeSet<String>) {
    let note = |label| Some(description.split_once(label)?.1.split_once(']')?.0);
    facts.insert(subject.to_owned());
    // A default of several words is prose, which may be reworded.
    if let Some(default) = note("[default: ").filter(|default| !default.contains(' ')) {
        facts.insert(format!("{subject} defaults to {default}"));
    }
    if let Some(values) = note("[possible values: ") {
        facts.extend(values.split(", ").map(|value| format!("{subject} may be {value}")));
    }
}
