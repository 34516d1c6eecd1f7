//! What needs the database's insides: a disk that fails at a chosen call, blocks, and other formats.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use gnmid_schema::{Key, Models, NodeId, Path, Value};
use redb::backends::FileBackend;
use redb::{ReadableTable, StorageBackend, TableDefinition};

use super::*;
use crate::{Branch, Data};

/// Counts the calls that change the disk. One of them takes effect, and reports failure.
#[derive(Debug)]
struct Flaky {
    file: FileBackend,
    calls: Arc<AtomicUsize>,
    failing: Arc<AtomicUsize>,
}

impl Flaky {
    fn outcome(&self, real: io::Result<()>) -> io::Result<()> {
        match self.calls.fetch_add(1, SeqCst) + 1 == self.failing.load(SeqCst) {
            true => Err(io::Error::other("the disk failed")),
            false => real,
        }
    }

    /// Goes under `storage`. Returns the count of calls, and the number of the one to fail.
    fn install(storage: &mut Storage) -> (Arc<AtomicUsize>, Arc<AtomicUsize>) {
        storage.database = None;
        let file = File::options().read(true).write(true).open(storage.folder.file()).unwrap();
        let file = FileBackend::new(file).unwrap();
        let calls = Arc::default();
        let failing = Arc::default();
        let flaky = Self { file, calls: Arc::clone(&calls), failing: Arc::clone(&failing) };
        storage.database = Some(Database::open(flaky).unwrap());
        calls.store(0, SeqCst);
        (calls, failing)
    }
}

impl StorageBackend for Flaky {
    fn len(&self) -> io::Result<u64> {
        self.file.len()
    }

    fn read(&self, at: u64, len: usize) -> io::Result<Vec<u8>> {
        self.file.read(at, len)
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.outcome(self.file.set_len(len))
    }

    fn sync_data(&self, eventual: bool) -> io::Result<()> {
        self.outcome(self.file.sync_data(eventual))
    }

    fn write(&self, at: u64, data: &[u8]) -> io::Result<()> {
        self.outcome(self.file.write(at, data))
    }
}

fn empty() -> Tree {
    let model = "module m { namespace urn:m; prefix m;
        list port { key id; leaf id { type uint32; } leaf mtu { type uint32; } } }";
    Tree::new(Arc::new(Models::default().text("m", model).load().unwrap()))
}

fn with_mtu(tree: &Tree, ports: std::ops::Range<u64>, mtu: u64) -> Tree {
    let node = |names| tree.schema().descendant(NodeId::ROOT, names).unwrap().id;
    let mut transaction = tree.transaction();
    for port in ports {
        let entry = Path::default().join(node("port"), Some(Key::new(vec![Value::Uint(port)])));
        transaction
            .update(&entry.join(node("port/mtu"), None), Data::Value(Value::Uint(mtu)))
            .unwrap();
    }
    transaction.finish().unwrap()
}

fn start(folder: &std::path::Path, tree: &Tree) -> Storage {
    Stored::open(folder).unwrap().resume(tree, |error| panic!("{error}")).unwrap()
}

/// Whether a start would find `tree`, were the process killed now.
fn holds(storage: &Storage, tree: &Tree) -> bool {
    let (database, _) = image::open(&storage.folder.read().unwrap().unwrap()).unwrap();
    let mut transaction = Tree::new(tree.schema().clone()).transaction();
    transaction.draft =
        decode::draft(tree.schema(), database.records().unwrap(), false).unwrap().root;
    transaction.finish().unwrap().root() == tree.root()
}

fn changes(old: &Branch, new: &Tree) -> Vec<(String, Option<String>)> {
    let mut found = Vec::new();
    changes::changes(old, new, &mut |key, record| {
        found.push((key.to_owned(), record.map(str::to_owned)));
        Ok(())
    })
    .unwrap();
    found
}

fn contents(file: &File) -> Result<(Meta, Vec<(String, String)>)> {
    let (database, meta) = image::open(file)?;
    let mut records = database.records()?;
    let mut found = Vec::new();
    while let Some((key, record)) = records.read()? {
        found.push((key.to_owned(), record.to_owned()));
    }
    Ok((meta, found))
}

/// Writes `tree` as format 1 had it.
fn write_format_1(file: &std::path::Path, tree: &Tree) {
    let database = redb::Builder::new().create_with_file_format_v3(true).create(file).unwrap();
    let mut writer = database.begin_write().unwrap();
    writer.set_two_phase_commit(true);
    let table = |name| writer.open_table(TableDefinition::<&str, &str>::new(name)).unwrap();
    table("meta").insert("format", "1").unwrap();
    let mut config = table("config");
    for (key, record) in changes(&Branch::default(), tree) {
        config.insert(&*key, &*record.unwrap()).unwrap();
    }
    drop(config);
    writer.commit().unwrap();
}

#[test]
fn a_write_that_fails_at_any_call_is_taken_back() {
    let old = with_mtu(&empty(), 0..40, 1500);
    let (refused, later) = (with_mtu(&old, 30..50, 9000), with_mtu(&old, 0..1, 1400));
    for call in 1.. {
        let folder = tempfile::tempdir().unwrap();
        let mut storage = start(folder.path(), &old);
        Flaky::install(&mut storage).1.store(call, SeqCst);
        let Err(error) = storage.save(&old, &refused, None) else {
            assert!(call > 4 && holds(&storage, &refused));
            break;
        };
        assert!(error.to_string().contains("the disk failed"), "{error}");
        assert!(holds(&storage, &old), "after call {call}");
        storage.save(&old, &later, None).unwrap();
        assert!(holds(&storage, &later), "after call {call}");
    }
}

#[test]
fn one_leaf_is_one_record_and_a_few_pages_at_any_size() {
    let [few, many] = [48, 5000].map(|ports| {
        let old = with_mtu(&empty(), 0..ports, 1500);
        let folder = tempfile::tempdir().unwrap();
        let new = with_mtu(&old, 7..8, 9000);
        let record = r#"{"leaves":{"mtu":{"uint":9000}}}"#.to_owned();
        let key = r#"[["m:port",{"id":{"uint":7}}]]"#.to_owned();
        assert_eq!(changes(old.root(), &new), [(key, Some(record))]);
        let mut storage = start(folder.path(), &old);
        let (calls, _) = Flaky::install(&mut storage);
        storage.save(&old, &new, None).unwrap();
        calls.load(SeqCst)
    });
    assert!(many <= few + 3, "{few} calls for 48 ports, {many} for 5,000");
}

#[test]
fn a_save_that_changes_no_record_leaves_the_disk_alone() {
    let tree = with_mtu(&empty(), 0..3, 1500);
    let folder = tempfile::tempdir().unwrap();
    let mut storage = start(folder.path(), &tree);
    let (calls, _) = Flaky::install(&mut storage);
    storage.save(&tree, &with_mtu(&tree, 0..3, 1500), None).unwrap();
    assert_eq!(calls.load(SeqCst), 0);
}

/// Runs of records come and go, with huge ones among them, and keys that part within a character.
#[test]
fn blocks_hold_what_a_map_does_and_stay_filled() {
    let mut below = crate::seeded::numbers_below();
    let backend = redb::backends::InMemoryBackend::new();
    let database = redb::Builder::new().create_with_backend(backend).unwrap();
    let mut wanted = BTreeMap::new();
    for round in 0..120 {
        let writer = database.begin_write().unwrap();
        let mut blocks = block_table::Writer::new(&writer).unwrap();
        let first = below(1500);
        let stride = [1, 1, 2, 170][below(4)];
        let removals_in_ten = [0, 3, 9, 10][below(4)];
        for number in (first..1500).step_by(stride).take(below(600)) {
            let key = format!("{:04}{}", number / 2, ['è', 'é'][number % 2]);
            let length = if below(400) == 0 { 16_000 + below(30_000) } else { below(300) };
            if below(10) < removals_in_ten {
                blocks.put(&key, None).unwrap();
                wanted.remove(&key);
            } else {
                let record: String =
                    (0..length).map(|_| (b'0' + below(64) as u8) as char).collect();
                blocks.put(&key, Some(&record)).unwrap();
                wanted.insert(key, record);
            }
        }
        blocks.finish().unwrap();
        writer.commit().unwrap();

        let reader = database.begin_read().unwrap();
        let mut found = block_table::Reader::new(&reader).unwrap();
        for (key, record) in &wanted {
            assert_eq!(found.read().unwrap(), Some((&**key, &**record)), "round {round}");
        }
        assert_eq!(found.read().unwrap(), None);
        let table = reader.open_table(block_table::BLOCKS).unwrap();
        let count = table.iter().unwrap().filter(|row| row.as_ref().unwrap().0.value().1 == 0);
        let bytes: usize = wanted.values().map(String::len).sum();
        assert!(count.count() <= 2 + bytes / 5000, "round {round}");
    }
}

#[test]
fn format_1_is_migrated_behind_a_link_or_else_in_place() {
    let tree = with_mtu(&empty(), 0..700, 1500);
    for is_blocked in [false, true] {
        let folder = tempfile::tempdir().unwrap();
        let elsewhere = tempfile::tempdir().unwrap();
        let real = elsewhere.path().join("real");
        write_format_1(&real, &tree);
        std::os::unix::fs::symlink(&real, folder.path().join("config.redb")).unwrap();
        if is_blocked {
            std::fs::create_dir(elsewhere.path().join("real.new")).unwrap();
        }
        let former = File::open(&real).unwrap();
        let stored = Stored::open(folder.path()).unwrap();
        assert_eq!(stored.found.as_ref().unwrap().1.checks, None);
        let found = stored.configuration(&Tree::new(tree.schema().clone())).unwrap().unwrap();
        assert!(found.root() == tree.root());
        let storage = stored.resume(&found, |error| panic!("{error}")).unwrap();
        assert!(holds(&storage, &tree) && storage.folder.file().is_symlink());
        drop(storage);
        assert_eq!(contents(&File::open(&real).unwrap()).unwrap().0.format, FORMAT);
        assert_eq!(contents(&former).unwrap().0.format, if is_blocked { FORMAT } else { 1 });
        assert_eq!(Stored::open(folder.path()).unwrap().found.unwrap().1.checks, Some(CHECKS));
    }
}

/// Otherwise a start would hold two copies of each entry.
#[test]
fn a_draft_has_its_unconditional_defaults() {
    let model = "module m { namespace urn:m; prefix m;
        list port { key id; leaf id { type uint32; } leaf mtu { type uint32; default 1; }
            leaf speed { type uint32; default 10; }
            container lldp { container timers { leaf hold { type uint32; default 4; } } } } }";
    let schema = Arc::new(Models::default().text("m", model).load().unwrap());
    let tree = with_mtu(&Tree::new(schema.clone()), 0..3, 1500);
    let folder = tempfile::tempdir().unwrap();
    let database = start(folder.path(), &tree).database.unwrap();
    assert!(
        decode::draft(&schema, database.records().unwrap(), false).unwrap().root == *tree.root()
    );
}

#[test]
fn a_later_format_is_refused_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let file = start(folder.path(), &empty()).folder.file();
    {
        let database = redb::Database::open(&file).unwrap();
        let writer = database.begin_write().unwrap();
        let meta = TableDefinition::<&str, &str>::new("meta");
        writer.open_table(meta).unwrap().insert("format", "3").unwrap();
        writer.commit().unwrap();
    }
    let before = std::fs::read(&file).unwrap();
    let error = Stored::open(folder.path()).err().unwrap();
    assert!(
        matches!(error.kind, StorageErrorKind::NewerFormat(3)) && error.path == file,
        "{error}"
    );
    assert!(std::fs::read(&file).unwrap() == before);
}

/// A flipped bit is refused, or is in a byte that nothing reads. It never gives other data.
/// `GNMID_THOROUGH=1` tries thousands of places, which is worth doing for a new release of redb.
#[test]
fn damage_is_never_taken_for_data() {
    let old = with_mtu(&empty(), 0..2, 1500);
    let folder = tempfile::tempdir().unwrap();
    let mut storage = start(folder.path(), &old);
    storage.save(&old, &with_mtu(&old, 1..3, 9000), None).unwrap();
    let file = storage.folder.file();
    let killed = std::fs::read(&file).unwrap();
    drop(storage);
    let thorough = std::env::var_os("GNMID_THOROUGH").is_some();
    for bytes in [killed, std::fs::read(&file).unwrap()] {
        let copy = tempfile::tempfile().unwrap();
        copy.write_all_at(&bytes, 0).unwrap();
        let sound = contents(&copy).unwrap();
        let used: Vec<_> = (320..bytes.len()).filter(|&at| bytes[at] != 0).collect();
        let used =
            used.iter().step_by(if thorough { used.len() / 4000 + 1 } else { used.len() / 20 });
        let header = (9..33).chain((64..320).step_by(if thorough { 1 } else { 13 }));
        let mut refused = 0;
        for (at, bit) in header.chain(used.copied()).map(|at| (at, 1 << ((at - 9) % 8))) {
            copy.write_all_at(&[bytes[at] ^ bit], at as u64).unwrap();
            match contents(&copy) {
                Ok(contents) => assert!(contents == sound, "byte {at}"),
                Err(StorageErrorKind::Damaged(_)) => refused += 1,
                Err(other) => panic!("byte {at}: {other}"),
            }
            copy.write_all_at(&[bytes[at]], at as u64).unwrap();
        }
        assert!(refused > 10);
        for len in [bytes.len() - 1, bytes.len() / 2, 4096, 100, 0] {
            copy.set_len(len as u64).unwrap();
            assert!(matches!(contents(&copy), Err(StorageErrorKind::Damaged(_))), "{len}");
        }
    }
}
