//! Encoded requests: the survey for limits, and the fast way in for leaves.

#![no_main]

use gnmi_proto::EncodedSet;
use gnmid_codec::{EncodedUpdate, LeafRuns};
use gnmid_fuzz::{MAPPING, SCHEMA, write};
use gnmid_schema::Path;
use prost::Message;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    gnmid_server::fuzz_survey(bytes);
    let Ok(request) = EncodedSet::decode(bytes) else { return };
    let mut runs = LeafRuns::new(&SCHEMA, &MAPPING, SCHEMA.whole(), Path::default()).unwrap();
    for update in request.update.iter().filter_map(|update| EncodedUpdate::new(update)) {
        let _ = runs.add(update);
    }
    runs.drain().for_each(|(path, data)| write(&path, data));
});
