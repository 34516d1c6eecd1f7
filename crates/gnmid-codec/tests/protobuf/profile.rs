//! Classes for the whole OpenConfig release read the built-in device.

use std::path::Path;
use std::sync::Arc;

use gnmid_codec::protobuf::{Annotations, LazyMapping};
use gnmid_schema::Models;
use prost_reflect::DescriptorPool;

use crate::corpus::corpus;
use crate::facts;

#[gnmid_corpus::needs_corpus]
#[test]
fn the_profile_has_the_names_and_numbers_of_the_release() {
    let release = corpus("openconfig");
    let profile = Path::new(env!("CARGO_MANIFEST_DIR")).join("yang/openconfig");
    let [profile, release] = [profile, release].map(|folder| {
        let mapping = LazyMapping::new(Arc::new(Models::default().folder(folder).load().unwrap()));
        let set = mapping.get().descriptor_set(&Annotations::default());
        facts(&DescriptorPool::decode(set.as_slice()).unwrap())
    });
    assert!(profile.len() > 500);
    let strays = &profile - &release;
    assert!(strays.is_empty(), "{strays:#?}");
}
