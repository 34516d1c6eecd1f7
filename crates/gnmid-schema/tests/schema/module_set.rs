use gnmid_schema::{ListedModule, read_module_set};

/// Each module as `name@revision feature,feature`, with `import` before one that is only imported.
fn read(content: impl AsRef<[u8]>) -> Result<Vec<String>, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    let describe = |module: ListedModule| {
        let kind = if module.is_import_only { "import" } else { "" };
        let revision = module.revision.map(|date| format!("@{date}")).unwrap_or_default();
        let line = format!("{kind} {}{revision} {}", module.name, module.features.join(","));
        line.trim().to_owned()
    };
    match read_module_set(file.path()) {
        Ok(modules) => Ok(modules.into_iter().map(describe).collect()),
        Err(error) => Err(error.to_string().replace(file.path().to_str().unwrap(), "FILE")),
    }
}

#[test]
fn a_hello_gives_revisions_features_and_deviations() {
    let hello = r#"<?xml version="1.0"?>
        <n:hello xmlns:n="urn:ietf:params:xml:ns:netconf:base:1.0"><n:capabilities>
        <n:capability>urn:ietf:params:netconf:base:1.1</n:capability>
        <n:capability>urn:x:yang-library:1.0?revision=2016-06-21&amp;module-set-id=7</n:capability>
        <n:capability>urn:fan?revision=2020-01-02&amp;module=fan&amp;features=turbo,quiet&amp;deviations=no-fan,slow-fan</n:capability>
        <n:capability>urn:slow-fan?module=slow-fan&amp;revision=2021-03-04</n:capability>
        <!-- <n:capability>urn:old?module=old</n:capability> -->
        </n:capabilities></n:hello>"#;
    let expected = ["fan@2020-01-02 quiet,turbo", "no-fan", "slow-fan@2021-03-04"];
    assert_eq!(read(hello).unwrap(), expected);
    let wide: Vec<_> = hello.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(read(wide).unwrap(), expected);
}

#[test]
fn an_untidy_capture_is_read() {
    let capture = "Warning: host added [1]
        <hello>
        <capability>
            urn:a?module=a&revision=2020-01-01&deviation=a-less
        </capability>
        <capability>urn:b?module=b&amp;amp;features=one,\n  two&#38;revision=</capability>
        </capabilities><state>
        <capability><![CDATA[urn:c?module=c&features=]]></capability>
        </hello>]]>]]>
        Connection closed.";
    assert_eq!(read(capture).unwrap(), ["a@2020-01-01", "a-less", "b one,two", "c"]);
}

const LIBRARY: [&str; 3] = ["fan@2020-01-02 quiet", "slow-fan@2021-03-04", "import units"];

#[test]
fn a_library_of_rfc_7895_is_read() {
    let xml = "<rpc-reply><data><modules-state>
        <module>
            <name> fan </name><revision>2020-01-02</revision><feature>quiet</feature>
            <deviation><name>slow-fan</name><revision>2021-03-04</revision></deviation>
            <submodule><name>fan-blades</name><revision>2019-01-01</revision></submodule>
            <conformance-type>implement</conformance-type>
        </module>
        <module><name>units</name><revision/><conformance-type>import</conformance-type></module>
        </modules-state></data></rpc-reply>";
    assert_eq!(read(xml).unwrap(), LIBRARY);
    let json = r#"{"ietf-yang-library:modules-state": {"module": [
        {"name": "fan", "revision": "2020-01-02", "feature": ["quiet"],
         "deviation": [{"name": "slow-fan", "revision": "2021-03-04"}]},
        {"name": "units", "revision": "", "conformance-type": "import"}]}}"#;
    assert_eq!(read(json).unwrap(), LIBRARY);
}

#[test]
fn a_library_of_rfc_8525_is_read() {
    let xml = "<yang-library>
        <module-set><name>config</name>
            <module>
                <name>fan</name><revision>2020-01-02</revision>
                <feature>quiet</feature><deviation>slow-fan</deviation>
            </module>
            <import-only-module><name>units</name><revision></revision></import-only-module>
        </module-set>
        <module-set><name>state</name>
            <module><name>slow-fan</name><revision>2021-03-04</revision></module>
        </module-set>
        <schema><name>all</name><module-set>config</module-set></schema>
        </yang-library>";
    assert_eq!(read(xml).unwrap(), LIBRARY);
    let json = r#"{"ietf-restconf:data": {"ietf-yang-library:yang-library": {"module-set": [{
        "name": "all",
        "module": [
            {"name": "slow-fan", "revision": "2021-03-04"},
            {"name": "fan", "revision": "2020-01-02", "feature": ["quiet"], "deviation": ["slow-fan"]}],
        "import-only-module": [{"name": "units", "revision": ""}]}]}}}"#;
    assert_eq!(read(json).unwrap(), LIBRARY);
}

#[test]
fn the_implemented_revision_wins_and_then_the_newest() {
    let json = r#"{"module-set": {
        "import-only-module": [
            {"name": "a", "revision": "2022-01-01"},
            {"name": "b", "revision": "2020-01-01"},
            {"name": "b", "revision": "2022-01-01"},
            {"name": "b", "revision": "2021-01-01"}],
        "module": [{"name": "a", "revision": "2020-01-01", "feature": ["f"]}]}}"#;
    assert_eq!(read(json).unwrap(), ["a@2020-01-01 f", "import b@2022-01-01"]);
}

#[test]
fn a_file_that_is_no_whole_list_is_refused() {
    let cut = "<hello>\n<capability>urn:a?module=a</capability>\n<capability>urn:b?mod";
    assert_eq!(read(cut).unwrap_err(), "FILE:3: <capability> is not closed");
    assert!(read("<hello>\n<capab").unwrap_err().starts_with("FILE:2: "));
    assert!(read("{\n\"module\": [").unwrap_err().contains("line 2"));
    assert_eq!(
        read("<a>".repeat(100_000)).unwrap_err(),
        "FILE:1: the elements are nested too deeply"
    );
    for other in ["", "module m {}", "{}", "<config><module>m</module></config>"] {
        assert!(read(other).unwrap_err().starts_with("FILE: it lists no modules"), "{other}");
    }
}
