//! What needs the database's insides: a disk that fails at a chosen call, and a later format.

use std::fs::File;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use gnmid_schema::{Key, Models, NodeId, Path, Value};
use redb::StorageBackend;
use redb::backends::FileBackend;

use super::*;
use crate::Data;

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
    let contents = image::read(&storage.folder.read().unwrap().unwrap()).unwrap();
    let stored = StoredBranch::new(&contents.records).unwrap();
    decode::decode(&Tree::new(tree.schema().clone()), &stored).unwrap().root() == tree.root()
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
        assert_eq!(changes(old.root(), &new).unwrap(), [(key, Some(record))]);
        let mut storage = start(folder.path(), &old);
        let (calls, _) = Flaky::install(&mut storage);
        storage.save(&old, &new, None).unwrap();
        calls.load(SeqCst)
    });
    assert!(many <= few + 3, "{few} calls for 48 ports, {many} for 5,000");
}

#[test]
fn a_later_format_is_refused_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let file = start(folder.path(), &empty()).folder.file();
    {
        let database = redb::Database::open(&file).unwrap();
        let writer = database.begin_write().unwrap();
        let meta = redb::TableDefinition::<&str, &str>::new("meta");
        writer.open_table(meta).unwrap().insert("format", "2").unwrap();
        writer.commit().unwrap();
    }
    let before = std::fs::read(&file).unwrap();
    let error = Stored::open(folder.path()).err().unwrap();
    assert!(
        matches!(error.kind, StorageErrorKind::NewerFormat(2)) && error.path == file,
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
    for mut bytes in [killed, std::fs::read(&file).unwrap()] {
        let sound = image::read(&bytes).unwrap();
        let used: Vec<_> = (320..bytes.len()).filter(|&at| bytes[at] != 0).collect();
        let used =
            used.iter().step_by(if thorough { used.len() / 4000 + 1 } else { used.len() / 20 });
        let header = (9..33).chain((64..320).step_by(if thorough { 1 } else { 13 }));
        let mut refused = 0;
        for (at, bit) in header.chain(used.copied()).map(|at| (at, 1 << ((at - 9) % 8))) {
            bytes[at] ^= bit;
            match image::read(&bytes) {
                Ok(contents) => assert!(contents == sound, "byte {at}"),
                Err(StorageErrorKind::Damaged(_)) => refused += 1,
                Err(other) => panic!("byte {at}: {other}"),
            }
            bytes[at] ^= bit;
        }
        assert!(refused > 10);
        for len in [0, 100, 4096, bytes.len() / 2, bytes.len() - 1] {
            assert!(
                matches!(image::read(&bytes[..len]), Err(StorageErrorKind::Damaged(_))),
                "{len}"
            );
        }
    }
}
