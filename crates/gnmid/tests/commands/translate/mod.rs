//! Module translators: `gnmid translate`, and the library under it.

mod edits;
mod properties;

use std::fs;

use serde_json::{Value as Json, json};

use crate::corpus::corpus;
use crate::{Desk, Outcome};

const TRANSLATOR: &str = include_str!("links.json");

/// A desk with both models in `yang`, and the translator between them.
fn links() -> Desk {
    let desk = Desk::new();
    desk.write("yang/box.yang", include_str!("box.yang"));
    desk.write("yang/links.yang", include_str!("links.yang"));
    desk.write("yang/licences.yang", include_str!("licences.yang"));
    desk.write("translator.json", TRANSLATOR);
    desk
}

fn translate(desk: &Desk, yang: &str, to: &str, data: impl ToString) -> Outcome {
    desk.write("data", data.to_string());
    desk.gnmid(&[
        "translate",
        "--yang",
        yang,
        "--translator",
        "translator.json",
        "--to",
        to,
        "data",
    ])
}

/// The output of a translation that has nothing to report.
#[track_caller]
fn lossless(outcome: Outcome) -> Json {
    assert_eq!(outcome.stderr, "");
    outcome.success().parse().unwrap()
}

#[gnmid_corpus::needs_corpus]
#[test]
fn frr_rip_goes_to_native_and_back() {
    let folder = corpus("frr-rip");
    let (desk, yang) = (Desk::new(), folder.to_str().unwrap());
    let read = |name| fs::read_to_string(folder.join(name)).unwrap();
    let translator = read("frr-ietf-translator.json");
    desk.write("translator.json", &translator);
    let timers = json!({"flush-interval": 241, "holddown-interval": 181, "update-interval": 31});
    let mut native = json!({
        "frr-interface:lib": {"interface": [{
            "name": "eth0", "vrf": "default", "description": "Engineering",
            "frr-ripd:rip": {"split-horizon": "poison-reverse"},
        }]},
        "frr-ripd:ripd": {"instance": {
            "default-metric": 2, "distance": {"default": 80}, "interface": ["eth0"],
            "default-information-originate": true, "timers": timers,
        }},
    });
    assert_eq!(lossless(translate(&desk, yang, "native", read("ietf-rip.json"))), native);

    // FRR's manual leaves the constant keys out of the paths of state.
    let keyed = "[type='ietf-rip:ripv2'][name='main']/ietf-rip:rip/ipv4";
    assert!(translator.contains(keyed));
    desk.write("translator.json", translator.replace(keyed, "/ietf-rip:rip/ipv4"));
    native["frr-ripd:ripd"]["state"] =
        json!({"neighbors": {"neighbor": [{"address": "10.0.0.1", "bad-routes-rcvd": 3}]}});
    let ietf = json!({
        "ietf-interfaces:interfaces": {"interface": [{"name": "eth0", "description": "Engineering"}]},
        "ietf-routing:routing": {"control-plane-protocols": {"control-plane-protocol": [{
            "type": "ietf-rip:ripv2", "name": "main",
            "ietf-rip:rip": {
                "default-metric": 2, "distance": 80, "timers": timers,
                "originate-default-route": {"enabled": true},
                "interfaces": {"interface": [{"interface": "eth0", "split-horizon": "poison-reverse"}]},
                "ipv4": {"neighbors": {"neighbor": [{"ipv4-address": "10.0.0.1", "bad-routes-rcvd": 3}]}},
            },
        }]}},
    });
    assert_eq!(lossless(translate(&desk, yang, "custom", &native)), ietf);
    assert_eq!(lossless(translate(&desk, yang, "native", &ietf)), native);

    let partial = translate(&desk, yang, "custom", read("ripd.json"));
    assert!(partial.stderr.contains("/ripd/instance/allow-ecmp is left out"), "{partial:?}");
}

#[test]
fn values_are_mapped_scaled_and_mirrored() {
    let desk = links();
    let native = json!({"box:ports": {"port": [{
        "vrf": "main", "id": "a", "admin": "up", "kbps": 2500, "medium": "box:fibre",
        "counters": {"packets": "7"},
    }]}});
    let custom = json!({"links:links": {"link": [{
        "name": "a",
        "config": {"name": "a", "kind": "wire", "enabled": true, "mbps": "2.5", "medium": "links:fibre"},
        "state": {"name": "a", "enabled": true, "packets": "7"},
    }]}});
    assert_eq!(lossless(translate(&desk, "yang", "custom", &native)), custom);
    assert_eq!(lossless(translate(&desk, "yang", "native", &custom)), native);
}

#[test]
fn defaults_that_differ_are_spelled_out() {
    let desk = links();
    desk.write(
        "yang/links.yang",
        include_str!("links.yang").replace("default false", "default true"),
    );
    let native = lossless(translate(&desk, "yang", "native", "set /links/link[name=a] {}"));
    assert_eq!(native["box:ports"]["port"], json!([{"vrf": "main", "id": "a", "admin": "up"}]));
    let custom = lossless(translate(&desk, "yang", "custom", "set /ports/port[vrf=main][id=a] {}"));
    assert_eq!(custom["links:links"]["link"][0]["config"]["enabled"], false);
}

#[test]
fn configuration_that_the_family_only_reads_is_no_loss() {
    let desk = links();
    let read_only =
        include_str!("links.yang").replace("list member {", "list member { config false;");
    desk.write("yang/links.yang", read_only);
    let script = "set /router/member [\"a\"]\nset /ports/port[vrf=main][id=a]/cost 3";
    let custom = lossless(translate(&desk, "yang", "custom", script));
    assert_eq!(custom["links:protocol"][0]["member"], json!([{"link": "a", "cost": 3}]));
}

#[test]
fn what_is_not_translated_is_reported() {
    let desk = links();
    let port = "/ports/port[id=a][vrf=main]";
    let hidden = [
        (&*format!("{port}/admin"), "testing"),
        (&format!("{port}/kbps"), "150"),
        (&format!("{port}/medium"), "radio"),
        (&format!("{port}/tag"), r#"["ok", "too long"]"#),
        (&format!("{port}/cost"), "4"),
        (&format!("{port}/counters/drops"), "4"),
        ("/ports/port[id=a][vrf=other]", "{}"),
        ("/ports/port[id=lengthy][vrf=main]", "{}"),
    ];
    let script: String =
        hidden.iter().map(|(path, value)| format!("set {path} {value}\n")).collect();
    let outcome = translate(&desk, "yang", "custom", script);
    assert_eq!(outcome.stderr.lines().count(), hidden.len(), "{outcome:?}");
    for (path, _) in hidden {
        assert!(outcome.stderr.contains(&format!("{path} is left out")), "{path}: {outcome:?}");
    }

    for (line, cause) in [
        (
            "set /protocol[name=other] {}",
            "data:1: /protocol[name=other]: the translator has no mapping",
        ),
        ("set /licence gold", "/licence: the translator has no mapping"),
        ("set /links/link[name=a]/config/kind air", r#"config/kind: this can only be "wire""#),
        ("set /links/link[name=a]/config/mbps -1", "config/mbps: cannot be translated"),
        ("set /links/link[name=a]/state/enabled true", "state/enabled: this mirrors configuration"),
    ] {
        translate(&desk, "yang", "native", line).assert_fails(cause);
    }
}

#[test]
fn every_fault_in_the_mappings_is_listed() {
    let desk = links();
    let faults = [
        ("/medium\"}", "/lanes\"}", "config/medium: incompatible types"),
        ("/tag\"}", "/tags\"}", "config/tag: unknown path"),
        (
            "'KEY1']/counters/packets",
            "'KEY2']/counters/packets",
            "state/packets: unbound key: KEY2",
        ),
        ("'KEY1']/age\"}", "'x']/age\"}", "age: unbound key: KEY1 is only in the custom path"),
        ("/cost\"}", "/kbps\", \"scale\": {}}", "writes the same native node"),
        ("\"down\"", "\"up\"", "config/enabled: cannot be reversed"),
        (
            "\"up\"}, {\"custom\": \"false\", \"native\": \"down",
            "\"sideways",
            "state/enabled: bad value",
        ),
        ("/box:reset", "/box:ports", "/links:restart: unknown path"),
        ("/config/kind", "/config/sort", "/links:links/link/config/kind: missing mapping"),
    ];
    let broken =
        faults.iter().fold(TRANSLATOR.to_owned(), |text, (from, to, _)| text.replacen(from, to, 1));
    desk.write("translator.json", broken);
    let outcome = translate(&desk, "yang", "native", "{}");
    outcome.assert_fails("10 errors in the mappings");
    faults.iter().for_each(|(.., cause)| outcome.assert_fails(cause));
}

#[test]
fn a_faulty_mapping_is_reported_once_with_its_line() {
    let desk = links();
    let broken = TRANSLATOR.replace("'KEY1']/config/tag", "'KEY5']/config/tag");
    desk.write("translator.json", broken.replace("/box:reset", "/box:ports"));
    let outcome = translate(&desk, "yang", "native", "{}");
    outcome.assert_fails("2 errors in the mappings");
    outcome.assert_fails("line 8: /links:links/link[name='KEY5']/config/tag: unbound key");
    outcome.assert_fails("line 18: /links:restart: unknown path");
}

#[test]
fn a_translator_must_have_the_shape_of_one() {
    let desk = links();
    for (from, to, cause) in [
        (r#""family": "links", "#, "", "family"),
        (r#""constant""#, r#""konstant""#, "translator.json:4:"),
        (r#""multiply": 1000"#, r#""divide": 0"#, "translator.json:6:"),
        (r#""constant": "wire""#, r#""constant": "wire", "native": "/a""#, "alternatives"),
        (r#""name": "links""#, r#""name": "links@2001-01-01""#, "links@2001-01-01 is in none"),
    ] {
        desk.write("translator.json", TRANSLATOR.replace(from, to));
        translate(&desk, "yang", "native", "{}").assert_fails(cause);
    }
}
