//! A realistic router's configuration, against a whole OpenConfig release.

use crate::Desk;
use crate::corpus::corpus;

const ROUTER: &str = include_str!("router.yaml");

#[gnmid_corpus::needs_corpus]
#[test]
fn the_release_takes_a_routers_configuration_and_keeps_its_rule_on_meds() {
    let desk = Desk::new();
    let med = "set-med: 50, set-med-action: SET";
    desk.write("router.yaml", ROUTER);
    desk.write("no-action.yaml", ROUTER.replace(med, "set-med: 50"));
    desk.write("igp-added.yaml", ROUTER.replace(med, "set-med: IGP, set-med-action: ADD"));
    let models = corpus("openconfig");
    let validate = |files: &[&str]| {
        desk.gnmid(&[&["validate", "--yang", models.to_str().unwrap()], files].concat())
    };
    validate(&["router.yaml"]).success();
    let refused = validate(&["no-action.yaml", "igp-added.yaml"]);
    refused.assert_fails("invalid files: 2 of 2");
    assert_eq!(refused.stdout.matches("bgp-actions/config: must condition").count(), 2);
}
