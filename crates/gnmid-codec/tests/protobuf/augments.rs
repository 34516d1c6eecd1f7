//! Standard and augmented messages.

use gnmid_codec::protobuf::{Annotations, Mapping, Options};
use gnmid_schema::NodeId;

use crate::{assert_names, assert_same, facts, generate, numbers_in, schema};

const STANDARD: [(&str, &str); 2] = [
    (
        "openconfig-box",
        "container box {
           container lid { leaf open { type boolean; } }
           list slot { key id; leaf id { type uint8; } leaf max-size { type enumeration { enum big; } } }
         }",
    ),
    ("openconfig-box-ext", "import openconfig-box { prefix b; } augment /b:box/b:lid { leaf hinge { type string; } }"),
];

const VENDOR: (&str, &str) = (
    "acme-box",
    "import openconfig-box { prefix b; }
     typedef shade { type enumeration { enum dark; } }
     augment /b:box/b:slot {
       leaf max_size { type string; }
       leaf max-Size { type string; }
       leaf-list marks { type union { type shade; type string; } }
       container lamp { leaf mode { type enumeration { enum on; } } }
     }",
);

#[test]
fn a_vendor_leaves_the_standard_files_as_they_were() {
    for package_hierarchy in [false, true] {
        let options =
            Options { package_hierarchy, fake_root: Some("root".into()), ..Options::default() };
        let [alone, augmented] = [&STANDARD[..], &[STANDARD[0], STANDARD[1], VENDOR]]
            .map(|modules| generate(&schema(modules), options.clone(), &Annotations::default()));
        let mut standard = facts(&augmented);
        standard.retain(|fact| !fact.starts_with("openconfig_augmented"));
        assert_same(&standard, &facts(&alone), "the standard files");

        let mut pairs = 0;
        for message in augmented.all_messages() {
            let Some(rest) = message.full_name().strip_prefix("openconfig_augmented") else {
                continue;
            };
            if let Some(standard) = alone.get_message_by_name(&format!("openconfig{rest}")) {
                let superset = numbers_in(&augmented, message.full_name());
                let subset = numbers_in(&alone, standard.full_name());
                assert!(subset.iter().all(|(name, number)| superset[name] == *number), "{rest}");
                pairs += 1;
            }
        }
        assert_eq!(pairs, 4, "the root, the box, the slot and its Key message");
    }
}

#[test]
fn only_what_is_augmented_and_what_is_above_it_has_two_messages() {
    let schema = schema(&[STANDARD[0], STANDARD[1], VENDOR]);
    let mapping = Mapping::with_options(schema.clone(), Options::default()).unwrap();
    let cases = [
        ("box", "Box", true, true),
        ("box/lid", "Box.Lid", true, false),
        ("box/slot", "Box.Slot", true, true),
        ("box/slot/lamp", "Box.Slot.Lamp", false, true),
    ];
    for (path, name, is_standard, is_augmented) in cases {
        let names =
            mapping.message_names(schema.descendant(NodeId::ROOT, path).unwrap().id).unwrap();
        assert_eq!(
            names.standard,
            is_standard.then(|| format!("openconfig.openconfig_box.{name}"))
        );
        assert_eq!(
            names.augmented,
            is_augmented.then(|| format!("openconfig_augmented.openconfig_box.{name}"))
        );
    }
    let pool = generate(&schema, Options::default(), &Annotations::default());
    assert_names(&pool, "openconfig.openconfig_box.Box.Lid", &["hinge", "open"]);
    assert_names(
        &pool,
        "openconfig_augmented.openconfig_box.Box.Slot",
        &["lamp", "marks", "max_Size_2", "max_size", "max_size_3"],
    );
}
