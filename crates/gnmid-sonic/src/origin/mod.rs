//! SONiC's own addressing: the origin `sonic-db`, and targets that are named after databases.
//!
//! Each database has a `table_cache`: a device beside the main one, holding the rows that somebody
//! is reading. A path becomes a `query` of one, and `encode` puts its rows in SONiC's shapes. A Set
//! never writes to them: `edit` makes it edits of the main tree.

mod edit;
mod encode;
mod layout;
mod permissions;
mod pieces;
mod query;
mod table_cache;
mod tree_tables;

use std::collections::HashMap;
use std::sync::Arc;

use gnmid_device::{Edit, Member, ReadFilter, Subset};
use gnmid_schema::Schema;
use gnmid_server::source::{
    Content, DeviceReaders, Encoder, Format, FullPath, Mode, Operation, Read, ReadPath, Reader,
    Set, Source, Topic,
};
use gnmid_server::{CallError, CallResult, ProtoValues};
use gnmid_store::DataType;
use layout::Layout;
use parking_lot::Mutex;
use pieces::TableEncoder;
use query::{Addressing, ORIGIN, Query, is_database};
use table_cache::{Claim, TableCache};
use tree_tables::TreeTables;

use crate::config_db::{ConfigDb, Fields, RowId};
use crate::tables::{Database, Tables};

/// Opens one of a switch's databases.
pub type OpenTables = Box<dyn Fn(Database) -> Box<dyn Tables> + Send + Sync>;

/// The source of SONiC's databases. It refuses every path unless SONiC's models are loaded.
pub struct SonicDb {
    config_db: Arc<ConfigDb>,
    switch: Option<OpenTables>,
    unmodelled_rows: Arc<[(RowId, Fields)]>,
    /// By the number of their device, each made when it is first read.
    caches: Mutex<HashMap<(u32, Database), Arc<TableCache>>>,
}

impl SonicDb {
    /// Without a `switch` there is only CONFIG_DB. It then has the rows that a device's tree
    /// stands for, and the `unmodelled_rows`, which have no place in the tree.
    pub fn new(
        schema: &Arc<Schema>,
        switch: Option<OpenTables>,
        unmodelled_rows: Vec<(RowId, Fields)>,
    ) -> Self {
        Self {
            config_db: Arc::new(ConfigDb::new(schema.clone())),
            switch,
            unmodelled_rows: unmodelled_rows.into(),
            caches: Mutex::default(),
        }
    }

    fn has_models(&self) -> bool {
        !self.config_db.tables().is_empty()
    }

    fn query(&self, path: &FullPath, target: &str) -> CallResult<Query> {
        if !self.has_models() {
            return Err(CallError::Unsupported(format!("origin {ORIGIN} needs SONiC's models")));
        }
        Query::new(path, target, self.switch.is_some())
    }

    fn cache(
        &self,
        read: &Read<'_>,
        member: &Member,
        database: Database,
    ) -> CallResult<Arc<TableCache>> {
        let device = member.device()?;
        let layout = Layout::get()?;
        let start = || {
            let tables = match &self.switch {
                Some(open) => open(database),
                None => Box::new(TreeTables {
                    device: device.clone(),
                    config_db: self.config_db.clone(),
                    unmodelled_rows: self.unmodelled_rows.clone(),
                    followed: None,
                }),
            };
            TableCache::start(
                tables,
                layout,
                device.clock.clone(),
                read.context.limits().call_memory,
            )
        };
        Ok(self.caches.lock().entry((member.number(), database)).or_insert_with(start).clone())
    }

    /// Refuses what the caller may not see, and a data type that the database does not hold.
    fn check_access(&self, read: &Read<'_>, query: &Query) -> CallResult<()> {
        let scope = read.context.caller.permissions().read.as_deref();
        if scope.is_some_and(|scope| !permissions::intersects(&self.config_db, scope, query)) {
            return Err(CallError::Unreadable(query.path.clone()));
        }
        let is_config = query.database == Database::Config;
        if read.data_type.is_some_and(|asked| (asked == DataType::Config) != is_config) {
            return Err(CallError::NoData(query.path.clone()));
        }
        Ok(())
    }
}

/// Refuses the options that only YANG gives a meaning to.
fn check_options(read: &Read<'_>, query: &Query, format: Format) -> CallResult<()> {
    let wants_messages = format == Format::Messages && read.proto_values == ProtoValues::Message;
    let options = [
        (read.filter.depth > 0, "the depth extension"),
        (!read.filter.models.is_empty(), "use_models"),
        (wants_messages, "gnmid-proto-values: message"),
    ];
    let given = options.into_iter().find_map(|(is_given, name)| is_given.then_some(name));
    let Some(option) = given.or(read.yang_option()) else { return Ok(()) };
    let (path, name) = (&query.path, query.database.name());
    Err(CallError::Unsupported(format!("{path}: {option} does not apply to {name}'s tables")))
}

impl Source for SonicDb {
    fn origins(&self) -> &'static [&'static str] {
        &[ORIGIN]
    }

    fn is_suggested(&self) -> bool {
        self.has_models()
    }

    /// SONiC's collectors put a database there.
    fn claims_target(&self, target: &str) -> bool {
        self.has_models() && is_database(target)
    }

    fn has_plain_keys(&self, origin: &str, target: &str) -> bool {
        origin == ORIGIN || (origin.is_empty() && is_database(target))
    }

    fn read(&self, read: &Read<'_>, paths: Vec<ReadPath>) -> CallResult<Vec<Box<dyn Reader>>> {
        let format = read.format()?;
        let members = read.members()?;
        let scope = &read.context.caller.permissions().read;
        let mut readers = DeviceReaders::new(read);
        let mut claims = HashMap::new();
        for path in paths {
            let query = self.query(&path.full, read.target())?;
            let access = self.check_access(read, &query);
            let options = check_options(read, &query, format);
            // If both fail, a Get reports the access and a subscription the option.
            if read.mode == Mode::Get {
                access.and(options)?
            } else {
                options.and(access)?
            }
            let (database, rows) = (query.database, query.rows());
            let is_counters = database == Database::Counters;
            let content = if is_counters { Content::Measurements } else { Content::Unknown };
            let timing = path.trigger.timing(content);
            let layout = Layout::get()?;
            let selector = Arc::new(layout.selector(&rows));
            let encoder: Arc<dyn Encoder> =
                Arc::new(TableEncoder { query, layout, config_db: self.config_db.clone() });
            Member::make_all(members.iter().map(|&(member, _)| member));
            for (index, &(member, target)) in members.iter().enumerate() {
                let cache = self.cache(read, member, database)?;
                let topic = Topic {
                    path: path.full.clone(),
                    selector: selector.clone(),
                    spelling: read.spelling(&path.full.origin, target),
                    format,
                    subset: Subset::All,
                    filter: ReadFilter { scope: scope.clone(), ..ReadFilter::default() },
                };
                readers.add((index, &cache.device), path.index, topic, timing, &encoder);
                let claim = claims.entry((index, database));
                claim.or_insert_with(|| Claim::new(cache, read.mode == Mode::Stream)).add(&rows);
            }
        }
        for claim in claims.into_values() {
            readers.load_with(&claim.cache.device.clone(), move || claim.load());
        }
        Ok(readers.finish())
    }

    fn edit(
        &self,
        set: &Set<'_>,
        path: &FullPath,
        operation: Operation<'_>,
    ) -> CallResult<Vec<Edit>> {
        let query = self.query(path, set.target)?;
        if query.database != Database::Config || query.addressing != Addressing::Origin {
            return Err(CallError::Malformed(format!(
                "{}: {} is read-only here; a Set takes sonic-db:/CONFIG_DB/localhost",
                path.text,
                query.database.name()
            )));
        }
        if set.is_state {
            return Err(path.origin_error("has no state"));
        }
        edit::edits(&self.config_db, &query, operation)
    }
}
